// Conveniences only: every page works without this script.
"use strict";

for (const button of document.querySelectorAll("[data-copy]")) {
  const label = button.textContent;
  button.hidden = !navigator.clipboard;
  button.addEventListener("click", async () => {
    const source = document.getElementById(button.dataset.copy);
    try {
      await navigator.clipboard.writeText(source.textContent);
      button.textContent = "Copied";
    } catch {
      // A frame may use the clipboard only if the page around it says so.
      getSelection().selectAllChildren(source);
      button.textContent = "Selected";
    }
    setTimeout(() => (button.textContent = label), 1500);
  });
}

// Loading a page that shows a secret again would post its form again, and make another.
for (const page of document.querySelectorAll("[data-shown-once]")) {
  history.replaceState(null, "", page.dataset.shownOnce);
}

for (const picker of document.querySelectorAll("[data-fills]")) {
  picker.hidden = false;
  picker.addEventListener("change", () => {
    const reader = new FileReader();
    reader.onload = () => (document.getElementById(picker.dataset.fills).value = reader.result);
    [...picker.files].forEach((file) => reader.readAsDataURL(file));
  });
}

// On a phone the sections are one row, which scrolls.
const here = document.querySelector("nav [aria-current]");
if (here) here.parentElement.scrollLeft = here.offsetLeft - innerWidth / 3;

document.addEventListener("click", (event) => {
  for (const menu of document.querySelectorAll(".menu[open]")) {
    menu.open = menu.contains(event.target);
  }
});

document.addEventListener("keydown", (event) => {
  const menu = document.querySelector(".menu[open]");
  if (menu && event.key === "Escape") {
    menu.open = false;
    menu.querySelector("summary").focus();
  }
});
