/** psql's describing commands, with patterns that reach into `shop.sql`. */

const SCHEMAS = '(public|app|q)';

/** Each is run plain and with `+`. */
const WITH_AND_WITHOUT_DETAIL = `
  d ${SCHEMAS}.*, d "Odd Names".*, dv, ds ${SCHEMAS}.*, dE, dP, dPt, dPi, dPn, dT ${SCHEMAS}.*, dD ${SCHEMAS}.*, dO ${SCHEMAS}.*,
  df public.(add|adopt|best|first_of|split|touch), df q.*, df app.greet, dfp, dft, dfa ${SCHEMAS}.*, do ${SCHEMAS}.*, dC (mood|pair),
  dn, du, dg, dF app.*, dFd app.*, des, deu, det, dew nowhere, dl, dc, dy, dRs, dAf btree int4`;

/** The detail of these tells of sizes, or quotes the comments on PostgreSQL's own objects. */
const WITHOUT_DETAIL = `
  d, dt ${SCHEMAS}.*, di ${SCHEMAS}.*, dm ${SCHEMAS}.*, da ${SCHEMAS}.*, dp ${SCHEMAS}.*, z customer, ddp, dd, dRp, drds, dX, db, dA, l shop,
  dAc btree int4, dAo gin array_ops, dAo btree integer_ops, dconfig work_mem, dt pg_catalog.pg_class, sf add, sf+ adopt, sf app.greet,
  sf q.changes, sf q.sub, sv glad, sv+ app.report, sv q.joins`;

function listed(commands: string): string[] {
  return commands.split(',').map((command) => `\\${command.trim()}`);
}

export const PSQL_COMMANDS = [
  ...listed(WITH_AND_WITHOUT_DETAIL).flatMap((command) => [command, command.replace(/^\S+/, '$&+')]),
  ...listed(WITHOUT_DETAIL),
];

/** These show sizes or what is built in, so each is only searched for one line. */
export const OWN_ANSWERS: Readonly<Record<string, RegExp>> = {
  '\\d+': /^public\|customer\|table\|postgres\|permanent\|heap\|\d+ kB\|Who buys\.$/m,
  '\\di+': /^public\|customer_code\|index\|postgres\|customer\|permanent\|btree\|16 kB\|An index\.$/m,
  '\\dm+': /^public\|regions\|materialized view\|.*\|A materialized view\.$/m,
  '\\l+': /^shop\|postgres\|UTF8\|.*B\|pg_default\|$/m,
  '\\db+': /^pg_default\|postgres\|.*B\|$/m,
  '\\dS+': /^pg_catalog\|pg_class\|table\|/m,
  '\\d+ pg_class': /^relname\|name\|/m,
  '\\d+ information_schema.tables': /^table_name\|/m,
  '\\dfS+ lower': /^pg_catalog\|lower\|text\|text\|func\|immutable\|/m,
  '\\daS sum': /^pg_catalog\|sum\|bigint\|integer\|/m,
  '\\doS+ ||': /^pg_catalog\|\|\|\|text\|text\|text\|textcat\|/m,
  '\\dTS+ int4': /^pg_catalog\|integer\|int4\|4\|/m,
  '\\dC+': /^integer\|bigint\|int8\|yes\|/m,
  '\\dx': /^pg_trgm\|1\.6\|ext\|/m,
  '\\dx+ pg_trgm': /^function ext\.similarity\(text,text\)$/m,
  '\\dx+ citext': /^type ext\.citext$/m,
  '\\dx+': /^text search dictionary ext\.unaccent$/m,
  '\\dL+': /^plpgsql\|postgres\|t\|f\|/m,
  '\\dA+': /^gin\|Index\|ginhandler\|/m,
  '\\dAc+ gin': /^gin\|jsonb\|.*\|jsonb_ops\|yes\|jsonb_ops\|postgres$/m,
  '\\dAo+ gist point_ops': /^gist\|point_ops\|<->\(point,point\)\|15\|ordering\|float_ops$/m,
  '\\dAp+ gin': /^\(0 rows\)$/m,
  '\\dF+ english': /^asciiword\|english_stem$/m,
  '\\dFp+': /^email\|Email address$/m,
  '\\dFt+': /^pg_catalog\|snowball\|/m,
  '\\dconfig+ work_mem': /^work_mem\|4MB\|integer\|user\|$/m,
};
