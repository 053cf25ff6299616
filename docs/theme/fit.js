// Fits each table, formula and printed output to the page, so that none has to be scrolled.

const LEAST_FONT_SIZE = { formula: 9, output: 7 }; // in pixels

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
  }
  const isTooWide = () => table.offsetWidth > table.parentElement.clientWidth;
  table.classList.remove("tight", "stacked");
  if (isTooWide()) table.classList.add("tight");
  if (isTooWide()) table.classList.replace("tight", "stacked");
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
  shrink(math, LEAST_FONT_SIZE.formula, () => math.getBoundingClientRect().width > room);
}

// Printed output is aligned in columns, so it shrinks before it wraps.
function fitOutput(code) {
  code.style.whiteSpace = "pre";
  shrink(code, LEAST_FONT_SIZE.output, () => overflows(code));
  code.style.whiteSpace = "";
  if (!code.textContent.includes("  ")) code.style.fontSize = "";
}

function fitPage() {
  document.querySelectorAll("article table").forEach(fitTable);
  document.querySelectorAll("article .formula").forEach(fitDisplay);
  document.querySelectorAll("article math:not([display])").forEach(fitInline);
  document.querySelectorAll("article .language-text code").forEach(fitOutput);
}

let fittedWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== fittedWidth) fitPage();
  fittedWidth = innerWidth;
});
addEventListener("load", () => document.fonts.ready.then(fitPage));
