"use strict";

const report = JSON.parse(document.getElementById("content").textContent);
const byId = (id) => document.getElementById(id);
const count = (number) => number.toLocaleString("en-US");
const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;
const NOUN = report.ofColumns ? "column" : "item";

// The content numbers its nodes and links; from here on they refer to each other.
for (const node of report.nodes) {
  node.links = [];
  node.name = node.group && node.label.startsWith(`${node.group} / `) ? node.label.slice(node.group.length + 3) : node.label;
}
for (const link of report.links) {
  [link.a, link.b] = link.ends.map((number) => report.nodes[number]);
  link.a.links.push(link);
  link.b.links.push(link);
}
const otherEnd = (link, node) => link.a === node ? link.b : link.a;

// Strings become text nodes, so no label is ever parsed as HTML.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function button(text, onclick, className = "") {
  return element("button", { type: "button", className, onclick }, text);
}

const aside = (...children) => element("p", { className: "aside" }, ...children);

// A node's label, with its group in the background.
function named(node) {
  const group = node.name === node.label ? "" : element("span", { className: "group" }, `${node.group} / `);
  return element("span", { className: "name" }, group, element("b", {}, node.name));
}

function stabilityTag(link) {
  return link.stability ? element("span", { className: `tag ${link.shaky ? "shaky" : "stable"}` }, link.stability) : "";
}

// A list that shows its first entries, and more at each click.
function growingList(entries, atFirst, render) {
  const list = element("ul", { className: "entries" });
  const grow = (size) => {
    list.append(...entries.slice(list.children.length, size).map((entry) => element("li", {}, render(entry))));
    more.hidden = size >= entries.length;
  };
  const more = button("Show more", () => grow(list.children.length * 3), "link more");
  grow(atFirst);
  return element("div", {}, list, more);
}

function whyEmpty(table) {
  if (!(table in report.summary.rows)) return `This run did not look for ${table}.`;
  return report.summary.notes.find((note) => note.startsWith(`No ${table}`)) ?? `No ${table} were found.`;
}
