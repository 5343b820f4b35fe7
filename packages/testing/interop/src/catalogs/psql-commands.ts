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
