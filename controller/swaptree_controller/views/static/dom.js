// Building the page. Strings only ever become text nodes, so a name cannot turn into markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// Change only what differs, so that focus, scrolling and selected text survive an update.
export function update(parent, children) {
  const old = [...parent.childNodes];
  children.forEach((child, index) => {
    const node = typeof child === "string" ? document.createTextNode(child) : child;
    const current = old[index];
    if (!current) parent.append(node);
    else if (current.isEqualNode(node)) return;
    else if (current.cloneNode().isEqualNode(node.cloneNode())) update(current, [...node.childNodes]);
    else current.replaceWith(node);
  });
  for (const extra of old.slice(children.length)) extra.remove();
}

// A name that selects its link, switch, risk or host.
export const pick = ({ kind, id, name }) =>
  element("button", { class: "pick", "data-kind": kind, "data-id": id }, name);

export const tag = (look, text) => element("span", { class: `role ${look}` }, text);

export const roleTag = (link) => tag(link.look, link.role);

export const joined = (nodes) => nodes.flatMap((node) => [", ", node]).slice(1);
