// Chooses the view from the address's fragment, which a browser never sends to the server.

import { key, queryString } from "./api.js";
import { fill } from "./dom.js";
import { newPlantView } from "./views/description.js";
import { fleetView } from "./views/fleet.js";
import { plantView } from "./views/plant.js";
import { isKey, signInView } from "./views/sign-in.js";

const main = document.querySelector("main");
const signOut = document.querySelector("#sign-out");

function readAddress() {
  const [path, query] = location.hash.replace(/^#?\/?/, "").split("?");
  const { key: offered, ...options } = Object.fromEntries(new URLSearchParams(query));
  if (offered !== undefined) {
    if (isKey(offered)) key.set(offered);
    history.replaceState(null, "", `#/${path}${queryString(options)}`);
  }
  return { path: path.split("/"), options };
}

function chooseView(refusal) {
  const {
    path: [section, id, tab],
    options,
  } = readAddress();
  if (!key.get()) return signInView(refusal, () => show());
  if (section === "plants" && id) return plantView(id, tab, options);
  return section === "new" ? newPlantView() : fleetView();
}

function show(refusal) {
  document.title = "Heliodrift";
  fill(main, chooseView(refusal));
  signOut.hidden = !key.get();
  scrollTo(0, 0);
  // The keyboard and screen readers go on from the new view.
  (main.querySelector("[autofocus]") ?? main).focus({ preventScroll: true });
}

function leave(refusal) {
  if (!key.get()) return;
  key.forget();
  show(refusal);
}

main.tabIndex = -1;
signOut.addEventListener("click", () => leave());
addEventListener("keyrefused", (event) => leave(event.detail));
addEventListener("hashchange", () => show());
// A file that is dropped where nothing takes it would replace the page.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());
show();
