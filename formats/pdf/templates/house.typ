// What invoices and letters have in common.

#let ink = rgb("1c2430")
#let accent = rgb("1f4e79")
#let quiet = rgb("56606c")
#let wash = rgb("eef3f8")
#let hairline = 0.4pt + rgb("c3ccd6")

#let given = json("content.json")

#let house(body) = {
  set text(font: sys.inputs.fonts.split(","), fallback: false, lang: "ja", size: 9pt, fill: ink, cjk-latin-spacing: none)
  set par(leading: 0.6em)
  // A long run without spaces would otherwise leave its column.
  show regex("[!-~]{30,}"): run => run.text.clusters().map(box).join()
  body
}

#let small(body) = text(size: 7.5pt, fill: quiet, body)

#let sender-block(sender) = if sender != none {
  block(below: 2.5mm, text(size: 10.5pt, sender.name))
  text(size: 8.5pt, sender.details.map(detail => [#detail]).join(linebreak()))
}

#let parties(recipient, sender) = grid(
  columns: (1fr, 66mm),
  column-gutter: 12mm,
  {
    if recipient.address != none { block(below: 3mm, recipient.address) }
    block(width: 100%, stroke: (bottom: hairline), inset: (bottom: 2.5mm), {
      text(size: if recipient.name.clusters().len() > 40 { 10pt } else { 13pt }, recipient.name + "\u{a0}様")
    })
  },
  sender-block(sender),
)

// The address and the name alone, in the largest type that fits an envelope's window.
#let window(recipient) = context {
  let label(size) = block(width: 72mm, text(size: size, {
    if recipient.address != none { block(below: 1.1em, recipient.address) }
    text(size: 1.25em, recipient.name + "\u{a0}様")
  }))
  let size = (10pt, 8.5pt, 7pt, 6pt, 5pt).find(size => measure(label(size)).height <= 30mm)
  block(height: 30mm, label(if size == none { 4pt } else { size }))
}
