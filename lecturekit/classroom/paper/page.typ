// The look of everything that is printed. Its kind is "book", "notes", "sheet" or "exam".
#let (title, paper, kind) = sys.inputs
#let blue = rgb("#005A8C")
#let horizontalrule = line(length: 100%, stroke: 0.5pt + gray)
#let divider() = horizontalrule

// With no date in it, the same text always gives the same file.
#set document(title: title, date: none)
#set page(paper: paper.replace("letter", "us-letter"), margin: (x: 2.5cm, y: 2.4cm), numbering: "1", header: context {
  let chapters = query(heading.where(level: 1)).filter(h => h.location().page() <= here().page())
  if chapters.len() > 0 and (chapters.last().location().page() < here().page() or kind != "book") {
    set text(9pt, style: "italic", luma(70))
    [#title #h(1fr) #if chapters.last().location().page() < here().page() { chapters.last().body }]
  }
})
#set text(font: "Libertinus Serif", size: 11pt, lang: "en", region: "gb")
#set par(justify: true, spacing: 0.95em)
#show math.equation: set text(font: "New Computer Modern Math", size: 10.5pt)

#set math.mat(column-gap: 0.9em)

#show heading: set text(fill: blue, hyphenate: false)
#show heading: set par(justify: false)
#show heading: set block(above: 1.5em, below: 0.8em)
#show heading.where(level: 1): it => {
  pagebreak(weak: true)
  counter(figure.where(kind: image)).update(0)
  block(above: 0pt, below: 1.2em, inset: (top: if kind == "book" { 1.5cm } else { 0pt }), text(21pt, it.body))
}

// A reference inside the document gives its page, because paper cannot be clicked.
#show link: it => if type(it.dest) == label {
  [#it #text(9pt, luma(70))[(p.~#context counter(page).at(it.dest).first())]]
} else { it }

// Whatever is wider than the text is made smaller.
#let fitted(body) = layout(room => {
  let width = measure(body).width
  if width > room.width { scale(room.width / width * 100%, reflow: true, box(width: width, body)) } else { body }
})
#show math.equation.where(block: true): it => block(width: 100%, align(center, fitted(it)))

// A short formula in the text is never broken.
#show math.equation.where(block: false): it => context if measure(it).width < 3.6cm { box(it) } else { it }
// Words in a formula bring their own spaces, as in TeX. Beside an empty text, Typst adds no more.
#let upright(body) = math.class("normal", "") + math.upright(body) + math.class("normal", "")

#show raw: set text(font: "DejaVu Sans Mono", size: 8.6pt)
#show raw.where(block: false): it => if it.text.len() < 20 { it } else {
  show regex("[(.]"): mark => mark + sym.zws  // where a line may break
  it
}
#show raw.where(block: true): it => {
  set text(7.3pt)
  set par(justify: false)
  show regex("\S{50,}"): long => long.text.clusters().join(sym.zws)
  let is-output = it.lang == none
  block(
    width: 100%, inset: 5pt, breakable: it.text.split("\n").len() > 24, above: if is-output { 0.4em } else { 0.9em },
    fill: if not is-output { luma(245) }, stroke: (left: 1.5pt + if is-output { luma(200) } else { blue }), it,
  )
}

#set table(inset: 5pt, stroke: (_, y) => if y == 0 { (top: 0.8pt, bottom: 0.5pt) })
#show table: set text(10pt)
#show table: set par(justify: false)
#show table.cell.where(y: 0): strong
#show figure.where(kind: table): it => layout(room => {
  show figure: set block(breakable: true)
  block(width: 100%, breakable: measure(it.body, width: room.width).height > 12cm, it.body)
})
#show figure.caption: it => block(width: 92%, align(left, text(9pt, it)))
#show figure.where(kind: image): set block(above: 1.3em, below: 1.3em)

#let question(body) = block(width: 100%, inset: 9pt, radius: 3pt, fill: blue.lighten(94%), breakable: false, body)
#let line-for-name = block(width: 100%, above: 2.2em, below: 1.5em)[Name: #box(width: 1fr, line(length: 100%, stroke: 0.5pt))]

#if kind == "book" {
  page(numbering: none, align(horizon, {
    set par(justify: false)
    text(30pt, blue, weight: "bold", hyphenate: false, title)
    v(0.5em)
    text(15pt)[Lecture notes]
  }))
  show outline.entry.where(level: 1): it => block(above: 1em, strong(it))
  outline(depth: 2)
  [
    = How to use these notes
    Each chapter is a printed copy of a Jupyter notebook. Where the text speaks of a _cell_, it means a piece of code or
    text in that notebook. The notes show the code and what it printed. They leave out the code that only draws a picture.

    An _explorer_ is a picture with sliders. Here you see it at one setting, which is written under it together with
    its results. In the notebook you can move the sliders, and press the buttons _Play_ and _New draws_.

    A box that says _Predict_ asks a question. Cover the rest of the page while you think, because the picture or the
    text that follows often shows the result. The answers to these questions are at the end of each lecture.

    You do the exercises and the projects in the notebooks. There, a _check_ tries each function that you write, and
    says what is wrong with it.
  ]
}
