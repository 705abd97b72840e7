import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseSync } from "vite";

const nameOf = (node) => (node.id ?? node.declarations?.[0].id ?? node.key)?.name;

/**
 * What a declaration file exports, through re-exports: a map from each name to the list of its parts
 * (itself, and the members of a class or interface) that have no doc comment.
 */
export function undocumentedByExport(path) {
  const text = readFileSync(path, "utf8");
  const { body } = parseSync(path, text).program;
  const hasDoc = (node) => /\/\*\*((?!\*\/)[^])*\w((?!\*\/)[^])*\*\/\s*$/.test(text.slice(text.lastIndexOf("/**", node.start), node.start));
  const from = ({ source }) => undocumentedByExport(join(dirname(path), source.value.replace(/\.js$/, ".d.ts")));

  const declared = (name) =>
    body.flatMap((statement) => {
      const imported = statement.type === "ImportDeclaration" && statement.specifiers.find(({ local }) => local.name === name);
      if (imported) return from(statement).get(imported.imported.name);
      const declaration = statement.declaration ?? statement;
      if (nameOf(declaration) !== name) return [];
      const members = (declaration.body?.body ?? []).filter(
        (member) => member.key?.type === "Identifier" && member.accessibility !== "private",
      );
      const bare = members.filter((member) => !hasDoc(member)).map((member) => `${name}.${nameOf(member)}`);
      return hasDoc(statement) ? bare : [name, ...bare];
    });

  return new Map(
    body.flatMap((statement) => {
      if (statement.type === "ExportAllDeclaration") return [...from(statement)];
      if (statement.type !== "ExportNamedDeclaration") return [];
      if (statement.declaration) return [[nameOf(statement.declaration), declared(nameOf(statement.declaration))]];
      const lookUp = statement.source ? (name) => from(statement).get(name) : declared;
      return statement.specifiers.map(({ local, exported }) => [exported.name, lookUp(local.name)]);
    }),
  );
}
