// Sets the document that pdf.py describes. Only formulas, which hold no user's text, are evaluated.
#let source = json(bytes(sys.inputs.source))

#set document(title: source.name)
#set page(paper: "a4", margin: (x: 2.4cm, y: 2.5cm), numbering: "1")
#set text(font: "Libertinus Serif", size: 11pt, lang: "en", hyphenate: false)
#set par(justify: true, leading: 0.62em, spacing: 0.95em)
#show heading: set text(size: 13pt)
#show heading: set block(above: 1.6em, below: 0.85em)
#show math.equation: set text(size: 0.96em)

// A word that may be wider than its column can break anywhere, without gaining a character when it is copied.
#let breakable(value, longest) = {
  show regex("\S{" + str(longest) + ",}"): word => word.text.clusters().map(box).join()
  value
}

#let inline(pieces, longest: 66) = for (style, value) in pieces {
  if style == "math" { eval(value, mode: "math") } else {
    let words = breakable(value, longest)
    if style == "emphasis" { emph(words) }
    else if style == "strong" { strong(words) }
    else if style == "code" { text(font: "DejaVu Sans Mono", size: 0.78em, words) }
    else if style == "blank" { highlight(fill: rgb("#fff0b3"), words) }
    else { words }
  }
}

#let caption(item) = block(sticky: true, below: 0.7em, text(size: 10pt)[#strong(item.label) #inline(item.caption)])
#let note(item) = if item.note.len() > 0 { block(above: 0.7em, text(size: 8.5pt, inline(item.note))) }

#let ruled(item) = {
  set text(size: 9pt)
  set par(justify: false, leading: 0.45em)
  let cell = inline.with(longest: 23)
  let widths = item.shares.map(share => calc.max(23, int(90 * share)))
  let row(cells) = if cells.len() == 1 {
    (table.cell(colspan: item.shares.len(), inset: (top: 5pt), emph(cell(cells.first()))),)
  } else { cells.zip(widths).map(((pieces, width)) => inline(pieces, longest: width)) }
  let groups = item.spans.map(((group, count)) => table.cell(colspan: count, align: center + bottom, {
    if group.len() > 0 { block(width: 100%, stroke: (bottom: 0.3pt), inset: (bottom: 4pt), cell(group)) }
  }))
  set table.cell(breakable: false)
  // A last column of no width ties the first rows together, and the last rows to the footer, by a cell that spans them.
  let (count, fewest) = (item.rows.len(), item.fewest_rows)
  let closing = if count < 2 * fewest { 0 } else { count - fewest }
  let tie(k) = if k == closing { table.cell(rowspan: count - k + item.footer.len())[] }
    else if k == 0 { table.cell(rowspan: fewest)[] }
    else if fewest <= k and k < closing { [] }
    else { () }
  let tied(rows, first) = rows.enumerate(start: first).map(((k, cells)) => (row(cells), tie(k))).flatten()
  table(
    columns: (..item.shares.map(share => share * 1fr), 0pt),
    align: item.figures.map(figures => if figures { center } else { left }),
    stroke: none,
    inset: (x: 3pt, y: 3.4pt),
    table.header(
      table.hline(stroke: 0.8pt),
      ..groups,
      ..if groups.len() > 0 { ([],) },
      ..item.headings.map(name => table.cell(align: bottom, cell(name))),
      [],
      table.hline(stroke: 0.4pt),
    ),
    ..tied(item.rows, 0),
    ..if item.footer.len() > 0 { (table.hline(stroke: 0.4pt), ..tied(item.footer, count)) },
    table.hline(stroke: 0.8pt),
  )
}

#let ragged(body) = { set par(justify: false); body }

#align(center, ragged({
  block(below: 1.1em, text(size: 17pt, weight: "bold", inline(source.title, longest: 40)))
  block(below: 1.3em, text(size: 13pt, source.subtitle))
  for line in source.byline { block(spacing: 0.7em, inline(line)) }
  v(0.8em)
}))

#for item in source.blocks {
  if item.kind == "heading" {
    heading(numbering: if item.numbered { "1" }, inline(item.text))
  } else if item.kind == "body" {
    par(inline(item.text))
  } else if item.kind == "notice" {
    block(width: 100%, stroke: 0.5pt + luma(120), fill: luma(247), inset: 7pt, text(size: 10pt, inline(item.text)))
  } else if item.kind == "reference" {
    block(spacing: 0.7em, text(size: 10pt, par(hanging-indent: 1.5em, justify: false, inline(item.text))))
  } else if item.kind == "answer" {
    block(sticky: true, above: 1.1em, below: 0.55em, strong(item.label))
    block(above: 0pt, stroke: (left: 1pt + luma(200)), inset: (left: 8pt, y: 2pt), ragged(inline(item.text)))
  } else if item.kind == "bullets" {
    list(spacing: 0.75em, ..item.items.map(inline))
  } else if item.kind == "equation" {
    math.equation(block: true, numbering: "(1)", eval(item.formula, mode: "math"))
  } else if item.kind == "facts" {
    let cells = item.rows.map(((label, value)) => (strong(inline(label)), inline(value))).flatten()
    let listing = grid(columns: (25fr, 75fr), column-gutter: 8pt, row-gutter: 0.8em, ..cells)
    block(below: 1.3em, text(size: 10.5pt, ragged(listing)))
  } else if item.kind == "table" {
    let whole = caption(item) + ruled(item) + note(item)
    // A table that fits on one page is never broken.
    context block(spacing: 1.5em, breakable: measure(whole, width: 16.2cm).height > 22cm, whole)
  } else {
    let picture = image(bytes(item.svg), format: "svg")
    let fitted = layout(room => align(center, image(
      bytes(item.svg), format: "svg", width: calc.min(room.width, 0.95 * measure(picture).width),
    )))
    block(width: 100%, spacing: 1.5em, breakable: false, caption(item) + fitted + note(item))
  }
}
