/** DECLARE, FETCH, MOVE and CLOSE. */
import { analyzeStatement, type Syntax, withRowIdentities } from '@quintet/analyzer';
import type { RowSink } from '@quintet/executor';
import { type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import { planFor } from '../queries/plan-choice.ts';
import { QuerySource } from '../queries/query-source.ts';
import { Cursor, type Direction } from './cursor.ts';
import { analysisOptionsOf, type Invocation, type SessionContext } from './session-context.ts';

/** The bits of a parse tree's cursor options. */
const OPTIONS = { binary: 0x1, scroll: 0x2, noScroll: 0x4, hold: 0x20 };
/** ALL is the largest `long`, which is 32 bits wide in the parser. */
const ALL = 2 ** 31 - 1;

export class Cursors {
  constructor(private readonly session: SessionContext) {}

  get byName(): Map<string, Cursor> {
    return this.session.environment.cursors;
  }

  get(name: string): Cursor {
    const cursor = this.byName.get(name);
    if (!cursor) throw new SqlError('invalid_cursor_name', `cursor "${name}" does not exist`);
    return cursor;
  }

  *declare({ portalname, options = 0, query }: Syntax.DeclareCursorStmt, invocation: Invocation): Task<string> {
    const has = (option: keyof typeof OPTIONS): boolean => (options & OPTIONS[option]) !== 0;
    if (has('scroll') && has('noScroll'))
      throw new SqlError('invalid_cursor_definition', 'cannot specify both SCROLL and NO SCROLL');
    const scrolls = has('scroll') || (has('noScroll') ? false : undefined);
    yield* this.open(portalname!, query!, { scrolls, holds: has('hold'), binary: has('binary') }, invocation);
    return 'DECLARE CURSOR';
  }

  /** Unless it says, a cursor scrolls if it can. */
  *open(
    name: string,
    query: Syntax.Node,
    { scrolls, holds, binary }: { scrolls: boolean | undefined; holds: boolean; binary: boolean },
    invocation: Invocation,
  ): Task<void> {
    const { environment, transaction } = this.session;
    let tables: readonly Oid[] = [];
    const source = new QuerySource(({ catalog }) => {
      const identified = withRowIdentities(
        catalog,
        analyzeStatement(this.session, query, analysisOptionsOf(invocation)),
      );
      tables = identified.tables;
      return identified.analyzed;
    });
    const executable = planFor(environment, yield* source.ready(environment), invocation.values);
    const { query: analyzed } = executable.analyzed;
    const locks = analyzed.kind === 'select' && analyzed.locking !== undefined;
    if (executable.changesRows) throw unsupported('DECLARE CURSOR with data-modifying statements in WITH');
    if (locks && (holds || scrolls)) throw unsupported('DECLARE CURSOR with FOR UPDATE and SCROLL or WITH HOLD');
    if (!holds && !this.session.inTransactionBlock) this.session.block.requireBlock('DECLARE CURSOR');
    if (this.byName.has(name)) throw new SqlError('duplicate_cursor', `cursor "${name}" already exists`);

    const cursor = new Cursor(environment, executable, invocation.values, {
      scrolls: scrolls ?? !locks,
      holds,
      binary,
      sql: invocation.sql,
      tables,
    });
    this.byName.set(name, cursor);
    transaction.onSessionAbort(() => this.byName.get(name) === cursor && this.close(name));
  }

  *fetch({ portalname, direction, howMany = 0n, ismove }: Syntax.FetchStmt, sink: RowSink): Task<string> {
    const way = direction!.replace('FETCH_', '').toLowerCase() as Direction;
    const count = Number(howMany) >= ALL ? Infinity : Number(howMany);
    const rows = yield* this.get(portalname!).fetch(way, count, ismove ? () => undefined : sink);
    return `${ismove ? 'MOVE' : 'FETCH'} ${rows}`;
  }

  /** Without a name, closes them all. */
  close(name?: string): string {
    for (const each of name === undefined ? this.byName.keys() : [name]) {
      this.get(each).close();
      this.byName.delete(each);
    }
    return name === undefined ? 'CLOSE CURSOR ALL' : 'CLOSE CURSOR';
  }

  /** A cursor that has been held over a commit has all its rows, and reads no table any more. */
  isReading(relation: Oid): boolean {
    return [...this.byName.values()].some((cursor) => !cursor.held && cursor.executable.uses(relation));
  }

  *persistHeld(): Task<void> {
    for (const cursor of this.byName.values()) {
      if (!cursor.options.holds) continue;
      yield* cursor.persist();
      cursor.held = true;
    }
  }

  closeUnheld(): void {
    for (const [name, { options }] of this.byName) if (!options.holds) this.close(name);
  }
}
