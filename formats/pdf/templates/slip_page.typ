// A slip on an A4 page with margins of 22 mm. Its address lies where an invoice's does.

#import "house.typ": *

// Four dots at 600 dpi, so that every bar prints evenly and the code stays within 60 mm.
#let module = 1in / 150
#let barcode(slip) = pad(x: 10 * module, {
  box(width: slip.modules * module, height: 10mm, for (start, width) in slip.bars {
    place(dx: start * module, rect(width: width * module, height: 10mm, fill: black))
  })
  block(above: 1mm, text(size: 7.5pt, slip.digits.join("\n")))
})
#let part(slip, title, rest) = {
  text(size: 11pt, title)
  block(text(size: 8pt, slip.recipient.name + "\u{a0}様"))
  if slip.sender != none { block(small("受取人 " + slip.sender.name)) }
  for (name, value) in slip.facts { block(spacing: 2mm)[#small(name) #h(1fr) #value] }
  block[#small[金額] #h(1fr) #text(size: 14pt, slip.amount)]
  rest
}
#let seal(words) = align(right, rect(width: 24mm, height: 22mm, stroke: hairline, align(center, small(words))))

#let slip-page(slip) = [
  #grid(
    columns: (97mm, 1fr),
    pad(left: 3mm, top: -2mm, window(slip.recipient)),
    sender-block(slip.sender),
  )
  #v(16mm)
  #align(center, text(size: 15pt, fill: accent)[払込票#if slip.reissued [（再発行）]])
  #v(6mm)
  下の払込票を切り離し、取扱期限までにコンビニエンスストアでお支払いください。
  すでにお支払い済みの場合や、同じ請求書番号の払込票がほかにある場合は、重ねてお支払いにならないようご注意ください。
  #v(1fr)
  #grid(
    columns: (64mm, 1fr, 1fr),
    inset: 3mm,
    stroke: (paint: quiet, thickness: 0.4pt, dash: "dashed"),
    part(slip, [払込取扱票（本部控）], barcode(slip)),
    part(slip, [払込受領証（店舗控）], seal[収納印]),
    part(slip, [受領書（お客さま控）], seal(if slip.needs_stamp [収納印\ 収入印紙貼付] else [収納印])),
  )
]
