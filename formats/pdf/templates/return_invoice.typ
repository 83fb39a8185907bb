#import "house.typ": *

#set document(title: given.title + " " + given.number, date: none)
#set page(paper: "a4", margin: (x: 17mm, top: 16mm, bottom: 18mm))
#show: house

// The address is where an invoice has it, so that the same envelopes fit.
#grid(
  columns: (102mm, 1fr),
  pad(left: 8mm, top: 4mm, bottom: 10mm, window(given.recipient)),
  {
    block(width: 100%, stroke: (bottom: 1.2pt + accent), inset: (bottom: 2.5mm), below: 2.5mm, {
      text(size: 18pt, fill: accent, given.title)
    })
    block(below: 5mm, text(size: 8.5pt)[番号 #given.number \ 発行日 #given.issued])
    sender-block(given.sender)
  },
)
#v(4mm)
#for sentence in given.lead { block(text(size: 10pt, sentence)) }
#v(2mm)

#grid(
  columns: (64mm, 1fr),
  column-gutter: 6mm,
  align: horizon,
  block(width: 100%, fill: wash, inset: 4mm, radius: 1mm, stack(
    spacing: 2.8mm,
    text(fill: accent, given.total_label),
    align(right, text(size: if given.total.len() > 14 { 15pt } else { 22pt }, given.total)),
  )),
  grid(
    columns: (auto, 1fr),
    column-gutter: 3mm,
    row-gutter: 2.2mm,
    ..given.facts.map(((name, value)) => (text(size: 8pt, fill: quiet, name), text(size: 8.5pt, value))).flatten(),
  ),
)

#block(above: 8mm, below: 2.2mm, text(fill: accent)[税率ごとの内訳])
#table(
  columns: (1fr, 40mm, 40mm),
  align: (left, right, right),
  inset: (x: 1.5mm, y: 1.8mm),
  stroke: (x: none, y: hairline),
  ..([区分], [返還額（税込）], [うち消費税等]).map(small),
  ..given.taxes.flatten(),
)
