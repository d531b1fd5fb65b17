export default function closeNotFound() {
  for (const dialog of document.querySelectorAll("[role=dialog]")) {
    if (dialog.textContent.startsWith("Page not found")) dialog.querySelector("button")?.click();
  }
}
