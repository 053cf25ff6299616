// Fits each table, formula and code block to the page, so that none has to be scrolled.

const LEAST_FONT_SIZE = { formula: 9, code: 11, columns: 7 }; // in pixels

function overflows(element) {
  return element.scrollWidth > element.clientWidth;
}

// Reduces the font of `element` until `isTooWide` is false or the font has the least size.
function shrink(element, leastSize, isTooWide) {
  element.style.fontSize = "";
  let size = parseFloat(getComputedStyle(element).fontSize);
  while (isTooWide() && size > leastSize) {
    size = Math.max(leastSize, size - 0.25);
    element.style.fontSize = `${size}px`;
  }
}

// A table that is too wide gets less padding, and then becomes a list of labelled rows.
function fitTable(table) {
  const headers = [...table.querySelectorAll("thead th")];
  for (const cell of table.querySelectorAll("td")) {
    cell.dataset.label = headers[cell.cellIndex]?.textContent ?? "";
    cell.classList.toggle("short", cell.textContent.length <= 8);
  }
  const isTooWide = () => table.offsetWidth > table.parentElement.clientWidth;
  for (const fit of ["normal", "tight", "stacked"]) {
    table.dataset.fit = fit;
    if (!isTooWide()) break;
  }
}

// A model that is too wide has each "for all" moved below its constraint, and then shrinks.
function fitDisplay(formula) {
  formula.style.fontSize = "";
  formula.classList.remove("folded");
  formula.classList.toggle("folded", overflows(formula));
  shrink(formula, LEAST_FONT_SIZE.formula, () => overflows(formula));
}

function fitInline(math) {
  const room = math.closest("p, li, td, th, div").clientWidth;
  shrink(math, LEAST_FONT_SIZE.formula, () => math.parentElement.offsetWidth > room);
}

// Code shrinks before it wraps. Output that is aligned in columns suffers most from wrapping.
function fitCode(code) {
  const hasColumns = code.closest(".language-text") && code.textContent.includes("  ");
  code.style.whiteSpace = "pre";
  shrink(code, LEAST_FONT_SIZE[hasColumns ? "columns" : "code"], () => overflows(code));
  code.style.whiteSpace = "";
}

function fitPage() {
  document.querySelectorAll("article table").forEach(fitTable);
  document.querySelectorAll("article .formula").forEach(fitDisplay);
  document.querySelectorAll("article math:not([display])").forEach(fitInline);
  document.querySelectorAll("article pre > code").forEach(fitCode);
}

let fittedWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== fittedWidth) fitPage();
  fittedWidth = innerWidth;
});
addEventListener("load", () => document.fonts.ready.then(fitPage));
