// A link to an exhibit opens it, with its other parts, if it is in a closed drop-down.
function openTarget() {
  const target = document.getElementById(location.hash.slice(1));
  if (!target || !target.matches("details, .exhibit")) return;
  const label = (exhibit) => exhibit.querySelector("strong")?.textContent;
  for (const box of document.querySelectorAll("article details.sd-dropdown")) {
    if (box === target || label(box) === label(target)) box.open = true;
  }
  Promise.resolve(window.MathJax?.startup?.promise).then(() => target.scrollIntoView());
}
addEventListener("load", openTarget);
addEventListener("hashchange", openTarget);
