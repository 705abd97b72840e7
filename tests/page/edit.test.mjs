/** Correcting rows, and bringing in next month's file. */
import assert from "node:assert/strict";
import { test } from "node:test";
import * as ui from "./driver.mjs";

const { button, field, STAFF, STAFF_COLUMNS } = ui;
const host = await ui.startHost();
const PETS = [{ name: "Rex", kind: "dog" }, { name: "Tom", kind: "cat" }, { name: "Fido", kind: "dog" }];
const FORMAT_1 = { index: { kind: "text" }, formatVersion: 1 };
const sorted = (rows) => rows.toSorted((a, b) => a[0].localeCompare(b[0]));
const told = (page, text) => page.locator(".toast", { hasText: text }).waitFor();

async function fill(page, fields) {
  for (const [label, text] of Object.entries(fields)) await field(page, label).fill(text);
}

async function undo(page, name = "Undo") {
  await button(page, name).click();
  await told(page, "Undone.");
}

test("a row is corrected in place, added and deleted, and each is undone", async (t) => {
  const { db, page } = await host.openTable(t, "corrected");
  await ui.search(page, "zhang");
  await button(page, "Edit row 1").click();
  await page.locator(".results").getByLabel("Full name").fill("Wen Zhang");
  await page.keyboard.press("Enter");
  await ui.expectColumn(page, 1, ["Wen Zhang"]);
  assert.deepEqual(sorted(await ui.storedRows(db)), STAFF.with(4, STAFF[4].with(1, "Wen Zhang")));

  await button(page, "Add a row").click();
  await fill(page, { "Full name": "Li Zhang" });
  await button(page, "Add").click();
  await ui.problem(page, "Fill in “Staff no”");
  await fill(page, { "Staff no": "E101" });
  await button(page, "Add").click();
  await ui.problem(page, "Another row has “E101”");
  await fill(page, { "Staff no": "E106" });
  await button(page, "Add").click();
  await ui.expectColumn(page, 0, ["E105", "E106"]);

  await button(page, "Delete row 1").click();
  await ui.expectColumn(page, 0, ["E106"]);
  await undo(page);
  await page.getByText("2 rows for").waitFor();
  await undo(page, "Undo the one before");
  await ui.expectColumn(page, 1, ["Wen Zhang"]);
  await undo(page, "Undo the one before");
  await ui.expectColumn(page, 1, ["Wei Zhang"]);
  assert.deepEqual(sorted(await ui.storedRows(db)), STAFF);
});

test("what was typed survives Esc, another row's button and another search, until it is discarded", async (t) => {
  const { db, page } = await host.openTable(t, "escaped");
  await button(page, "Edit row 1").click();
  await page.keyboard.press("Escape");
  await field(page, "Phone").waitFor({ state: "detached" });
  assert.ok(await button(page, "Edit row 1").evaluate((opener) => opener === document.activeElement));

  await page.keyboard.press("Enter");
  await fill(page, { Phone: "555" });
  await page.keyboard.press("Escape");
  await button(page, "Keep editing").waitFor();
  await page.keyboard.press("Escape");
  await button(page, "Delete row 2").click();
  await button(page, "Keep editing").click();
  await ui.search(page, "wei");
  assert.equal(await field(page, "Phone").inputValue(), "555");
  await button(page, "Cancel").click();
  await button(page, "Discard it").click();
  await field(page, "Phone").waitFor({ state: "detached" });
  assert.deepEqual(await ui.storedRows(db), STAFF);

  await ui.fromMenu(page, "Change your passphrase");
  await field(page, "New passphrase").fill("half typed");
  for (let presses = 0; presses < 3; presses++) await page.keyboard.press("Escape");
  await button(page, "Keep editing").click();
  assert.equal(await field(page, "New passphrase").inputValue(), "half typed");
});

test("a conflicting edit is shown and not overwritten, and another's change to other fields stays", async (t) => {
  const { db, page } = await host.openTable(t, "contested");
  const anna = async () => (await ui.storedRows(db)).find(([id]) => id === "E101");
  await ui.search(page, "anna");
  await button(page, "Edit row 1").click();
  await fill(page, { Department: "Legal" });
  await db.updateRow("E101", { Department: "Sales", Phone: "1" });
  await button(page, "Save").click();
  await ui.problem(page, "Department is now “Sales”");
  assert.deepEqual(await anna(), STAFF[0].with(2, "Sales").with(5, "1"));

  await db.updateRow("E101", { Salary: "2" });
  await button(page, "Save mine over theirs").click();
  await told(page, "Row saved.");
  assert.deepEqual(await anna(), STAFF[0].with(2, "Legal").with(4, "2").with(5, "1"));

  await db.updateRow("E101", { Department: "Board" });
  await button(page, "Undo").click();
  await ui.problem(page, "nothing was undone");
  await ui.expectColumn(page, 2, ["Board"]);

  await button(page, "Edit row 1").click();
  await fill(page, { Phone: "3" });
  await db.deleteRow("E101");
  await button(page, "Save").click();
  await ui.problem(page, "changed or deleted this row");
  assert.equal(await anna(), undefined);
});

test("without ids, on the host, one of two equal rows is edited, numbers stay numbers, and a changed row is not deleted", async (t) => {
  const rows = [{ name: "Rex", age: 3 }, { name: "Rex", age: 3 }];
  const { db, page } = await host.openTable(t, "numbered", rows, { search: ["name"], placeRows: "host" });
  await button(page, "Browse the rows").click();
  await button(page, "Edit row 2").click();
  await fill(page, { age: "4" });
  await button(page, "Save").click();
  await ui.expectColumn(page, 1, ["3", "4"]);
  await button(page, "Add a row").click();
  await fill(page, { name: "Kit" });
  await button(page, "Add").click();
  await ui.expectColumn(page, 0, ["Rex", "Rex", "Kit"]);
  await undo(page);
  await ui.expectColumn(page, 0, ["Rex", "Rex"]);

  await db.updateRow(0, { age: 5 });
  await ui.comeBack(page);
  await page.getByText("The table has changed since this search.").waitFor();
  await button(page, "Delete row 1").click();
  await ui.problem(page, "it was not deleted");
  await ui.expectColumn(page, 1, ["5", "4"]);
  assert.deepEqual(await ui.storedRows(db), [["Rex", 5], ["Rex", 4]]);
});

test("in format 1 rows are added by hand and from a file, corrected and deleted, and others' changes are picked up", async (t) => {
  const { db, page } = await host.openTable(t, "edits", PETS, FORMAT_1);
  const stored = async () => (await ui.storedRows(db)).filter(([, kind]) => /dog/i.test(kind)).map(([name]) => name);
  await ui.search(page, "dog");
  await button(page, "Add a row").click();
  await fill(page, { name: "Lady" });
  await button(page, "Add").click();
  await ui.problem(page, "Fill in kind");
  await fill(page, { kind: "Dog" });
  await button(page, "Add").click();
  await page.getByText("3 rows for").waitFor();

  await button(page, "Import").click();
  await ui.chooseFile(page, "more.csv", "kind;name\ndog;Rex\ncat;Kit\n");
  await page.getByRole("cell", { name: "Kit" }).waitFor();
  await page.getByText("The table already has 1 row of this file").waitFor();
  await button(page, "Append the rows").click();
  await page.getByText("4 rows for").waitFor();
  assert.deepEqual(await stored(), ["Rex", "Fido", "Lady", "Rex"]);

  await button(page, "Delete row 1").click();
  await ui.expectColumn(page, 0, ["Fido", "Lady", "Rex"]);
  await button(page, "Edit row 2").click();
  await fill(page, { name: "Laddie" });
  await button(page, "Save").click();
  await ui.expectColumn(page, 0, ["Fido", "Rex", "Laddie"]);
  await undo(page);
  assert.deepEqual(await stored(), ["Fido", "Rex", "Lady"]);
  await ui.expectColumn(page, 0, ["Fido", "Rex", "Lady"]);

  await db.insertRows([{ name: "Spot", kind: "dog" }]);
  await button(page, "Update the results").click();
  await ui.expectColumn(page, 0, ["Fido", "Rex", "Lady", "Spot"]);
  assert.equal(db.stats().formatVersion, 1);
});

test("deleting a row of JSON goes by its types, and is reported as done only if the row is gone", async (t) => {
  const lines = '{"kind":"n","v":1.50}\n{"kind":"n","v":"1.5"}\n{"kind":"n","v":{"b":1e3,"1":2}}\n{"kind":"long","v":0.12345678901234567890123}\n';
  const { db, page } = await host.openTable(t, "typed", new Blob([lines]), FORMAT_1);
  await ui.search(page, "n");
  for (const [row, left] of [[3, "2 rows for"], [1, "1 row for"]]) {
    await button(page, `Delete row ${row}`).click();
    await page.getByText(left).waitFor();
  }
  await db.refresh();
  assert.deepEqual(await db.find("kind", "n"), [{ kind: "n", v: "1.5" }]);

  await button(page, "Dismiss").click();
  await ui.search(page, "long");
  await button(page, "Delete row 1").click();
  const said = await page.getByText(/Row deleted|still there/).innerText();
  await db.refresh();
  assert.match(said, (await db.find("kind", "long")).length === 0 ? /deleted/ : /still there/);
});

const NEW_HIRE = ["E106", "Noor Haddad", "Legal", "2026-02-01", "70000", ""];
const MOVED = STAFF[1].with(2, "Finance");
const NEXT_MONTH = [STAFF[0], MOVED, STAFF[3], STAFF[4], NEW_HIRE];
const figures = (page) => page.getByRole("dialog").locator(".figure").allInnerTexts();

async function startImport(page, csv) {
  await button(page, "Import").click();
  await ui.chooseFile(page, "february.csv", csv);
}

test("next month's file updates by id, appends or replaces, just as its preview says", async (t) => {
  const { db, page } = await host.openTable(t, "monthly");
  const cases = [
    ["Update", "Update the table", ["1", "1", "0", "4"], [...STAFF.with(1, MOVED), NEW_HIRE]],
    ["Append", "Append the rows", ["1", "0", "0", "5"], [...STAFF, NEW_HIRE]],
    ["Replace", "Replace everything", ["1", "1", "1", "3"], NEXT_MONTH],
  ];
  for (const [mode, action, counts, expected] of cases) {
    await db.replaceRows(new Blob([ui.csvOf(STAFF)]));
    await startImport(page, ui.csvOf(NEXT_MONTH));
    await page.getByRole("radio", { name: new RegExp(`^${mode}`) }).check();
    await button(page, action).waitFor();
    assert.deepEqual(await figures(page), counts);
    assert.deepEqual(await ui.shownRows(page, "Added"), [NEW_HIRE]);
    assert.deepEqual(await ui.shownRows(page, "Changed"), mode === "Append" ? [] : [["E102", "Department", "Sales", "Finance"]]);
    assert.deepEqual(await ui.shownRows(page, "Deleted"), mode === "Replace" ? [STAFF[2]] : []);
    assert.deepEqual(await ui.storedRows(db), STAFF);
    await button(page, action).click();
    await page.getByText(`Imported february.csv: ${counts[0]} added`).waitFor();
    assert.deepEqual(sorted(await ui.storedRows(db)), expected);
  }
  await ui.expectColumn(page, 0, NEXT_MONTH.map(([id]) => id));
});

test("a file with other columns is questioned, and what it then brings can be found", async (t) => {
  const { db, page } = await host.openTable(t, "renamed");
  await startImport(page, "Number,full name,Office\nE101,Anna Berg,Oslo\nE107,Kofi Mensah,Accra\n");
  await page.getByText("This file’s columns differ").waitFor();
  await button(page, "Show what will change").click();
  await ui.problem(page, "column for “Staff no”");
  await field(page, "“Staff no” comes from").selectOption("Number");
  await field(page, "Add “Office” as a new column").check();
  await button(page, "Show what will change").click();
  await button(page, "Update the table").click();
  await page.getByText("1 added, 1 changed").waitFor();
  await ui.search(page, "accra kofi");
  await ui.expectColumn(page, 0, ["E107"]);
  assert.deepEqual(sorted(await ui.storedRows(db))[0], [...STAFF[0].with(1, "Anna Berg"), "Oslo"]);
  assert.deepEqual(db.stats().columns, [...STAFF_COLUMNS, "Office"]);
});

test("a file that repeats an id is refused, and so is a preview that another's change has overtaken", async (t) => {
  const { db, page } = await host.openTable(t, "overtaken");
  await startImport(page, ui.csvOf([NEW_HIRE, NEW_HIRE]));
  await ui.problem(page, "“E106” twice");
  await button(page, "Choose another file").click();
  await ui.chooseFile(page, "february.csv", ui.csvOf(NEXT_MONTH));
  await button(page, "Update the table").waitFor();
  await db.updateRow("E102", { Phone: "1" });
  await button(page, "Update the table").click();
  await ui.problem(page, "changed since this preview");
  assert.deepEqual(sorted(await ui.storedRows(db)), STAFF.with(1, STAFF[1].with(5, "1")));
  await button(page, "Compare again").click();
  await page.getByRole("row", { name: "E102 Phone 1" }).waitFor();
});

test("an id and a sort are added later, under the search settings", async (t) => {
  const { db, page } = await host.openTable(t, "settings", undefined, { search: ["Full name"] });
  await ui.fromMenu(page, "Search settings");
  await field(page, "Id column").selectOption("Staff no");
  await field(page, "Search Department").check();
  await field(page, "Sort Salary as").selectOption("Numbers");
  await button(page, "Save").click();
  await page.getByText("The search settings are saved.").waitFor();
  await ui.search(page, "legal");
  await ui.expectColumn(page, 0, ["E104"]);
  await db.refresh();
  assert.deepEqual([db.stats().id, db.stats().sort], ["Staff no", [{ column: "Salary", kind: "number" }]]);
});
