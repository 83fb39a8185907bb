#import "house.typ": *

// A style that differed from one invoice to the next would keep Typst from reusing any of its work, so the
// title is set in a scope of its own. Counting pages takes a second pass, which most invoices can do without.
#{ set document(title: given.title + " " + given.number, date: none) }
#let footer(pages) = small[#given.number #h(1fr) #pages]
#set page(
  paper: "a4",
  margin: (x: 17mm, top: 16mm, bottom: 18mm),
  footer: if not given.one_page { context footer(counter(page).display("1 / 1", both: true)) },
)
#show: house
#if given.one_page { place(bottom, dy: 7.3mm, pdf.artifact(footer[1 / 1])) }

#let caption(words) = block(below: 2.2mm, sticky: true, text(fill: accent, words))
#let pairs(rows) = grid(
  columns: (23mm, 1fr),
  column-gutter: 3mm,
  row-gutter: 2.2mm,
  ..rows.map(((name, value)) => (text(size: 8pt, fill: quiet, name), text(size: 8.5pt, value))).flatten(),
)

#let title = [#text(size: 18pt, fill: accent, given.title) #h(3mm) #text(size: 11pt, given.month)]
#if given.for_window {
  grid(
    columns: (102mm, 1fr),
    pad(left: 8mm, top: 4mm, bottom: 10mm, window(given.recipient)),
    {
      block(width: 100%, stroke: (bottom: 1.2pt + accent), inset: (bottom: 2.5mm), below: 2.5mm, title)
      block(below: 5mm, text(size: 8.5pt)[#given.standing　番号 #given.number \ 発行日 #given.issued])
      sender-block(given.sender)
    },
  )
} else {
  block(stroke: (bottom: 1.2pt + accent), inset: (bottom: 3mm), below: 6mm, grid(
    columns: (1fr, auto),
    align: (left + bottom, right + bottom),
    [#title #h(2mm) #small(given.standing)],
    text(size: 8.5pt)[番号 #given.number \ 発行日 #given.issued],
  ))
  parties(given.recipient, given.sender)
  v(2mm)
}
#if given.lead != none { block(text(size: 10pt, given.lead)) }

#grid(
  columns: (64mm, 1fr),
  column-gutter: 6mm,
  align: horizon,
  block(width: 100%, fill: wash, inset: 4mm, radius: 1mm, stack(
    spacing: 2.8mm,
    ..given.deductions.map(((label, yen)) => text(size: 8pt)[#label #h(1fr) #yen]),
    text(fill: accent, given.total_label),
    align(right, text(size: if given.total.len() > 14 { 15pt } else { 22pt }, given.total)),
    ..if given.tax != none { (align(right, small(given.tax)),) },
    ..if given.due != none { ([お支払期日 #h(1fr) #given.due],) },
  )),
  pairs(given.facts),
)

#let framed(rows) = if rows != () {
  block(breakable: false, width: 100%, stroke: hairline, inset: 3mm, radius: 1mm, pairs(rows))
}
#if given.for_window { framed(given.payment) }

// A line and its working are one cell, so that a page never parts them.
#let columns-of(label, quantity, price, amount) = {
  block(width: 100% - 72mm, spacing: 0pt, label)
  for (dx, figure) in ((-52mm, quantity), (-30mm, price), (0mm, amount)) { place(top + right, dx: dx, figure) }
}
// Whole yen leave the room of the sen empty, so that the digits line up.
#let amount(figure) = if "." in figure { figure } else { figure + hide(".00") }
#let entry(row) = if "sum" in row {
  table.cell(fill: wash, columns-of(row.sum, [], [], amount(row.amount)))
} else {
  let marks = row.marks.map(mark => [ #box(text(size: 7pt, fill: accent, mark))]).join()
  table.cell(breakable: row.working.len() > 3000, stack(
    spacing: 1.6mm,
    columns-of([#row.label#marks], row.quantity, row.price, amount(row.amount)),
    pad(left: 3mm, right: 26mm, small[#row.working#if row.clause != "" [　#box[〔根拠: #row.clause〕]]]),
  ))
}
#v(1mm)
#table(
  columns: 1fr,
  inset: (x: 2mm, y: 1.8mm),
  stroke: (x: none, y: hairline),
  table.header(table.cell(fill: accent, text(size: 8pt, fill: white, columns-of(
    [内訳・計算・条項], [数量], [単価（円）], [金額（円）],
  )))),
  ..given.rows.map(entry),
)

#let taxes = {
  caption[税率ごとの内訳]
  set text(size: 8.5pt)
  table(
    columns: (16mm, 1fr, 21mm),
    align: (left, right, right),
    inset: (x: 1.5mm, y: 1.8mm),
    stroke: (x: none, y: hairline),
    ..([区分], [金額（税込）], [うち消費税等]).map(small),
    ..given.taxes.flatten(),
  )
}
#let chart(bars) = {
  let highest = calc.max(1, ..bars.map(bar => bar.kwh))
  caption[12か月のご使用量（kWh）]
  set text(size: if highest > 99999 { 5pt } else { 6.5pt })
  grid(
    columns: (1fr,) * bars.len(),
    align: center + bottom,
    ..bars.enumerate().map(((at, bar)) => stack(
      spacing: 1mm,
      bar.shown,
      rect(
        width: 5mm,
        height: 17mm * bar.kwh / highest,
        fill: if at == bars.len() - 1 { accent } else { accent.lighten(60%) },
      ),
    )),
    grid.hline(stroke: hairline),
    ..bars.map(bar => grid.cell(align: center + top, inset: (top: 1.2mm))[#bar.month \ #text(fill: quiet, bar.year)]),
  )
}
#if given.taxes != () {
  block(breakable: false, above: 5mm, grid(
    columns: (64mm, 1fr),
    column-gutter: 6mm,
    taxes,
    if given.chart != () { chart(given.chart) },
  ))
}

#if not given.for_window { framed(given.payment) }
#for note in given.notes { block(above: 2.2mm, below: 0mm, small(note)) }
