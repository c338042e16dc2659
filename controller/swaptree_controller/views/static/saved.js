// A report: the same page for a topology, with its content inside the file.

import { byId, update } from "./dom.js";
import { picture, show } from "./page.js";

const content = JSON.parse(byId("content").textContent);
document.title = `${content.overview.title} · swaptree`;
update(byId("status"), [content.overview.title]);
update(byId("role"), ["Worked out from the topology. Nothing here was measured."]);
document.body.classList.remove("blank");
picture.show(content.picture);
show(content.overview);
