// The contents follow the reader. On a narrow screen they fold into a bar.
const contents = document.getElementById("contents");
const links = [...contents.querySelectorAll("a")];
const narrow = matchMedia("(max-width: 60rem)");

function fold() {
  contents.open = !narrow.matches;
}

function follow() {
  const passed = (link) => document.getElementById(link.hash.slice(1)).getBoundingClientRect().top < 80;
  const current = links.findLast(passed) ?? links[0];
  if (current.hasAttribute("aria-current")) return;
  contents.querySelector("[aria-current]")?.removeAttribute("aria-current");
  current.setAttribute("aria-current", "location");
  document.getElementById("place").textContent = current.textContent;
  if (!narrow.matches) current.scrollIntoView({ block: "nearest" });
}

narrow.addEventListener("change", fold);
links.forEach((link) => link.addEventListener("click", fold));
addEventListener("scroll", follow, { passive: true });
fold();
follow();
