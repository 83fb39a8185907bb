#import "house.typ": *
#import "slip_page.typ": slip-page

#set document(title: "お知らせ", date: none)
#set page(paper: "a4", margin: (x: 22mm, y: 20mm))
#show: house

#for letter in given.letters {
  pagebreak(weak: true)
  // The address starts 25 mm from the left and 20 mm from the top, as an invoice's does.
  grid(
    columns: (97mm, 1fr),
    pad(left: 3mm, bottom: 10mm, window(letter.recipient)),
    {
      block(below: 5mm, width: 100%, align(right, letter.day))
      sender-block(letter.sender)
    },
  )
  if letter.supply_point != none { small[供給地点特定番号 #letter.supply_point] }
  v(10mm)
  align(center, text(size: 15pt, fill: accent, letter.title))
  v(8mm)
  set text(size: 10.5pt)
  set par(leading: 0.9em, spacing: 2em)
  for paragraph in letter.paragraphs { par(paragraph.map(line => [#line]).join(linebreak())) }
  if letter.clause != none {
    v(4mm)
    text(size: 9pt, fill: quiet)[根拠となる条項: #letter.clause]
  }
  align(right)[以上]
  set text(size: 9pt)
  set par(leading: 0.6em, spacing: 1.2em)
  for slip in letter.slips {
    pagebreak()
    slip-page(slip)
  }
}
