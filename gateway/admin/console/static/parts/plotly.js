// Loads the chart library, once, when a page first needs it.

// Plotly adds inline style sheets, which the page's policy forbids, unless elements with their ids
// exist. chart.css has what we need of the first, and the second is for maps.
const STYLE_SHEETS = [
  "plotly.js-style-global",
  "17ae9e42e4fa3e7c06fe95ec91b1119e5a4c05dc79afabe050bbaba88da47580",
];

let loading = null;

export function loadPlotly() {
  if (!loading) {
    for (const id of STYLE_SHEETS.filter((id) => !document.getElementById(id))) {
      add("meta", { id, className: "no-inline-styles" });
    }
    loading = new Promise((resolve, reject) => {
      const script = add("script", {
        onload: () => resolve(window.Plotly),
        onerror() {
          script.remove();
          loading = null;
          reject(new Error("The chart library did not load."));
        },
        src: "console/vendor/plotly.min.js",
      });
    });
  }
  return loading;
}

function add(tag, properties) {
  return document.head.appendChild(Object.assign(document.createElement(tag), properties));
}
