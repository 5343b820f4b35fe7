// Writes src/facts/time-zones.json from IANA's database in its compact form, which is in the public domain, and from
// PostgreSQL's default set of abbreviations:
//
//     node scripts/extract-time-zones.mjs /usr/share/zoneinfo/tzdata.zi /usr/share/postgresql/15/timezonesets/Default
import { readFileSync, writeFileSync } from 'node:fs';

const [database, abbreviationSet] = process.argv.slice(2).map((path) => readFileSync(path, 'utf8'));

function linesOf(text) {
  const lines = text.split('\n').map((line) => line.replace(/#.*/, '').trim());
  return lines.filter(Boolean).map((line) => line.split(/\s+/));
}

function append(table, name, fields) {
  table[name] = (table[name] ? `${table[name]};` : '') + fields.join(' ');
}

const facts = { version: /version (\S+)/.exec(database)[1], rules: {}, zones: {}, links: {}, abbreviations: {} };
let zone;
for (const line of linesOf(database)) {
  const [kind, name, ...fields] = line;
  if (kind === 'R') append(facts.rules, name, fields.toSpliced(2, 1));
  else if (kind === 'L') facts.links[fields[0]] = name;
  else if (kind === 'Z') append(facts.zones, (zone = name), fields);
  else append(facts.zones, zone, line);
}
for (const [name, ...meaning] of linesOf(abbreviationSet).sort(([a], [b]) => (a < b ? -1 : 1))) {
  facts.abbreviations[name] = meaning.join(' ');
}
writeFileSync(new URL('../src/facts/time-zones.json', import.meta.url), `${JSON.stringify(facts, null, 2)}\n`);
