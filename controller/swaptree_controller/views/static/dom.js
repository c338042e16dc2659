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

export const linkButton = (link) =>
  element("button", { class: "pick", "data-link": link.id }, link.name);

export const roleTag = (link) => element("span", { class: `role ${link.kind}` }, link.role);

export const figure = (value) => (value == null ? "–" : String(Number(value.toPrecision(5))));
