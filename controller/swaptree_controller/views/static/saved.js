// A report: the same page for a topology, with its content inside the file.

import { byId, update } from "./dom.js";
import { picture, show } from "./page.js";
import { origin } from "./summary.js";

const content = JSON.parse(byId("content").textContent);
document.title = `${content.overview.origin.topology} · swaptree`;
update(byId("status"), [content.overview.origin.topology]);
update(byId("role"), ["Worked out from the topology. Nothing here was measured."]);
update(byId("origin"), origin(content.overview.origin));
document.body.classList.remove("blank");
picture.show(content.picture);
show(content.overview);
