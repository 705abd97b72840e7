// Turns the examples of a Markdown page into programs. docs.test.mjs states the conventions.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { parseSync } from "vite";
import { repoRoot } from "../support/index.mjs";

const DOCUMENTED_ORIGIN = "http://127.0.0.1:8080";

/** The fenced JavaScript and TypeScript of a page: `{ page, line, language, tag, code }`. */
export function codeBlocks(page) {
  const text = readFileSync(resolve(repoRoot, page), "utf8");
  return [...text.matchAll(/^ *```(js|ts|javascript|typescript)\b *(.*)\n([^]*?)^ *```$/gm)].map((match) => ({
    page,
    line: text.slice(0, match.index).split("\n").length + 1,
    language: match[1].startsWith("j") ? "js" : "ts",
    tag: match[2],
    code: match[3],
  }));
}

function* nodesOf(node) {
  if (node?.type) yield node;
  for (const child of Object.values(node ?? {})) if (typeof child === "object") yield* nodesOf(child);
}

const isExpression = (text) => parseSync("value.js", `(${text}\n)`).errors.length === 0;

/** The text after `=>`, with as many of the next comments as it takes to be an expression. */
function promised(comments, where) {
  let text = "";
  for (const { value } of comments) {
    text += text ? `\n${value}` : value.replace(/^\s*=>\s*/, "");
    if (/^throws [A-Z_]+$/.test(text) || isExpression(text)) return text;
  }
  throw new Error(`${where}: what follows "// =>" is not an expression`);
}

function checked(statement, source, expected, where) {
  const record = (actual, value) => `globalThis.checks.push(structuredClone(["${where}", ${actual}, (${value}\n)]));`;
  const [, code] = /^throws (\w+)$/.exec(expected) ?? [];
  if (code) return record(`await (async () => { ${source(statement)} })().then(() => "no error", (error) => error.code)`, `"${code}"`);
  if (statement.type === "VariableDeclaration") return `${source(statement)};${record(source(statement.declarations.at(-1).id), expected)}`;
  const { callee, arguments: logged } = statement.expression;
  const isLog = callee && source(callee) === "console.log" && logged.length === 1;
  return record(`(${source(isLog ? logged[0] : statement.expression)})`, expected);
}

function dynamicImport({ specifiers, source }) {
  const module = `await import(${source.raw});`;
  if (specifiers[0]?.type === "ImportNamespaceSpecifier") return `const ${specifiers[0].local.name} = ${module}`;
  return `const { ${specifiers.map(({ imported, local }) => `${imported?.name ?? "default"}: ${local.name}`)} } = ${module}`;
}

/**
 * A block's code, aimed at `server`, in which each `// =>` statement adds to `globalThis.checks`.
 * With `nested` its imports are made dynamic, so that it can stand inside braces.
 */
export function instrument({ page, line, language, code }, server, { nested = false } = {}) {
  const { program, comments, errors } = parseSync(`example.${language}`, code, { sourceType: "module" });
  assert.deepEqual(errors.map(({ message }) => message), [], `${page}:${line} does not parse`);
  const source = ({ start, end }) => code.slice(start, end);
  const statements = [...nodesOf(program)].filter(({ type }) => ["ExpressionStatement", "VariableDeclaration"].includes(type));
  const places = [];
  const edits = comments.flatMap((comment, at) => {
    if (!/^\s*=>/.test(comment.value)) return [];
    const where = `${page}:${line + code.slice(0, comment.start).split("\n").length - 1}`;
    const statement = statements.find(({ end }) => end <= comment.start && code.slice(end, comment.start).trim() === "");
    assert.ok(statement, `${where}: "// =>" must follow an expression or a declaration`);
    places.push(where);
    return [[statement, checked(statement, source, promised(comments.slice(at), where), where)]];
  });
  if (nested) edits.push(...program.body.filter(({ type }) => type === "ImportDeclaration").map((node) => [node, dynamicImport(node)]));

  const edited = edits
    .sort(([a], [b]) => b.start - a.start)
    .reduce((text, [{ start, end }, replacement]) => text.slice(0, start) + replacement + text.slice(end), code);
  return { code: edited.replaceAll(DOCUMENTED_ORIGIN, server.url), places };
}

/** A statement that defines what examples take for granted. */
export function prelude({ accessKeyId, secretAccessKey }) {
  return `Object.assign(globalThis, ${JSON.stringify({ accessKeyId, secretAccessKey, passphrase: "otter violin gravel maple orbit candle sixty", checks: [] })});`;
}

/** Every `// =>` at `places` was reached and held. */
export function assertChecks(checks, places) {
  assert.deepEqual(new Set(checks.map(([where]) => where)), new Set(places));
  for (const [where, actual, expected] of checks) assert.deepEqual({ [where]: actual }, { [where]: expected });
}
