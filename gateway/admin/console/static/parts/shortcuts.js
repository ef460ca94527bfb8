// A digit opens that tab, and a slash goes to the page's search.

export function listenForShortcuts() {
  addEventListener("keydown", (event) => {
    const isBusy = event.target.closest("input, select, textarea, dialog");
    if (isBusy || event.ctrlKey || event.metaKey || event.altKey) return;
    if (/^[1-9]$/.test(event.key)) document.querySelectorAll("nav a")[event.key - 1]?.click();
    if (event.key === "/") {
      event.preventDefault();
      const field = document.querySelector(".filters input") ?? document.querySelector("select");
      field?.focus();
    }
  });
}
