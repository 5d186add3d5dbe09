// Light or dark. The page's head has applied the reader's choice already.

const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
const isDark = () => (html.dataset.scheme ? html.dataset.scheme === "dark" : systemIsDark.matches);

const schemeButton = tool("scheme", "Dark theme", () => {
  const wantsDark = !isDark();
  // A choice that agrees with the system is not kept, so that the page follows the system again.
  lasting.set("scheme", (html.dataset.scheme = wantsDark === systemIsDark.matches ? "" : wantsDark ? "dark" : "light"));
  showScheme();
});
const showScheme = () => schemeButton.setAttribute("aria-pressed", String(isDark()));

showScheme();
systemIsDark.addEventListener("change", showScheme);
tools.append(schemeButton);
