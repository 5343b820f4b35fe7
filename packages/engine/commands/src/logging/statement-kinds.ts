/** Which value of `log_statement` first takes in a statement. */
import { bodiesOf, kindOf, type Syntax } from '@quintet/analyzer';

/** Each takes in those before it. */
export const LOGGED_KINDS = ['none', 'ddl', 'mod', 'all'] as const;
export type LoggedKind = Exclude<(typeof LOGGED_KINDS)[number], 'none'>;

const CHANGES_ROWS = /^(Insert|Update|Delete|Merge|Truncate)Stmt$/;
const DEFINES_NOTHING =
  /^(Transaction|Variable(Set|Show)|DeclareCursor|Fetch|ClosePortal|Listen|Unlisten|Notify|Load|Vacuum|Reindex|Lock|ConstraintsSet|CheckPoint|Discard|Deallocate|Do|Call)Stmt$/;

/** `find` gives a prepared statement. */
export function loggedKindOf(node: Syntax.Node, find: (name: string) => Syntax.Node | undefined): LoggedKind {
  const ofInner = (inner: Syntax.Node | undefined): LoggedKind => (inner ? loggedKindOf(inner, find) : 'all');
  if ('SelectStmt' in node) {
    const { intoClause, withClause } = node.SelectStmt;
    const changes = bodiesOf(withClause?.ctes, 'CommonTableExpr').some(({ ctequery }) => ofInner(ctequery) === 'mod');
    return intoClause ? 'ddl' : changes ? 'mod' : 'all';
  }
  if ('CopyStmt' in node) return node.CopyStmt.is_from ? 'mod' : 'all';
  if ('PrepareStmt' in node) return ofInner(node.PrepareStmt.query);
  if ('ExecuteStmt' in node) return ofInner(find(node.ExecuteStmt.name!));
  if ('ExplainStmt' in node) {
    const runs = bodiesOf(node.ExplainStmt.options, 'DefElem').some(({ defname }) => defname === 'analyze');
    return ofInner(runs ? node.ExplainStmt.query : undefined);
  }
  return CHANGES_ROWS.test(kindOf(node)) ? 'mod' : DEFINES_NOTHING.test(kindOf(node)) ? 'all' : 'ddl';
}
