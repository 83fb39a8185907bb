#import "house.typ": *

#set document(title: given.title, date: none)
#set page(paper: "a4", margin: (x: 22mm, y: 20mm))
#show: house

#grid(
  columns: (1fr, auto),
  align: (left + bottom, right + bottom),
  text(size: 20pt, fill: accent, given.title),
  given.references.map(line => [#line]).join(linebreak()),
)
#v(8mm)
#parties(given.recipient, given.sender)
#v(8mm)
#block(width: 100%, fill: wash, inset: 5mm, grid(
  columns: (1fr, auto),
  align: (left + horizon, right + horizon),
  text(size: 11pt, given.headline.at(0)),
  text(size: 20pt, given.headline.at(1)),
))
#v(2mm)
#grid(
  columns: (34mm, 1fr),
  row-gutter: 2.5mm,
  ..given.facts.map(fact => (text(fill: quiet, fact.at(0)), [#fact.at(1)])).flatten(),
)
#v(5mm)
#table(
  columns: (auto,) + (1fr,) * (given.headings.len() - 1),
  align: (x, _) => if x < given.text_columns { left } else { right },
  stroke: (_, _) => (bottom: hairline),
  fill: (_, y) => if y == given.rows.len() { wash },
  inset: (x: 3mm, y: 2.4mm),
  table.header(..given.headings.map(heading => text(fill: quiet, heading))),
  ..given.rows.flatten().map(cell => [#cell]),
)
#v(3mm)
#small(given.notes.map(note => [#note]).join(linebreak()))
