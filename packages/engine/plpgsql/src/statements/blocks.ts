/** Blocks, their exception handlers, and the lists of statements inside them. */
import { MAX_NESTING, tooDeep } from '@quintet/analyzer';
import { SQL_STATES } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import { declarations } from '../syntax/declarations.ts';
import type { Parser } from '../syntax/parser.ts';
import { spells, syntaxError } from '../syntax/token-reader.ts';
import type { Block, Handler, Statement, Titled } from '../syntax/tree.ts';
import { assignment, isAssignment } from './assignments.ts';
import { caseStatement, exit, ifStatement } from './branches.ts';
import { close, fetch, open } from './cursors.ts';
import { getDiagnostics } from './diagnostics.ts';
import { forEach, forLoop, loop, whileLoop } from './loops.ts';
import { assertion, conditionState, raise } from './raise.ts';
import { returnStatement } from './return.ts';
import { callStatement, endTransaction, execute, perform, sqlStatement } from './sql-statements.ts';

/** Each is called with its first word taken, and leaves the semicolon. */
type StatementParser = (parser: Parser, label: string | undefined) => Titled;

const LOOPS = new Map<string, StatementParser>(
  Object.entries({ loop, while: whileLoop, for: forLoop, foreach: forEach }),
);

const OTHERS = new Map<string, StatementParser>(
  Object.entries({
    if: ifStatement,
    case: caseStatement,
    exit: (parser) => exit(parser, 'exit'),
    continue: (parser) => exit(parser, 'continue'),
    return: returnStatement,
    raise,
    assert: assertion,
    get: getDiagnostics,
    perform,
    execute,
    call: callStatement,
    open,
    fetch: (parser) => fetch(parser, 'FETCH'),
    move: (parser) => fetch(parser, 'MOVE'),
    close,
    commit: (parser) => endTransaction(parser, 'commit'),
    rollback: (parser) => endTransaction(parser, 'rollback'),
    null: () => ({ kind: 'block', title: 'NULL', declarations: [], body: [] }),
  } satisfies Record<string, StatementParser>),
);

const BEYOND_OTHERS: readonly string[] = [SQL_STATES.query_canceled, SQL_STATES.assert_failure];

function handler(parser: Parser): Handler {
  const tests: Handler['catches'][] = [];
  do {
    if (parser.accept('others')) tests.push((code) => !BEYOND_OTHERS.includes(code));
    else {
      // A code that ends in three zeros stands for its whole class.
      const prefix = conditionState(parser).replace(/000$/, '');
      tests.push((code) => code.startsWith(prefix));
    }
  } while (parser.accept('or'));
  parser.expect('then');
  return { catches: (code) => tests.some((test) => test(code)), body: statementsUntil(parser, 'when', 'end') };
}

function exceptions(parser: Parser): Block['exceptions'] {
  const state = parser.declare('sqlstate', TypeOid.text, { constant: true });
  const message = parser.declare('sqlerrm', TypeOid.text, { constant: true });
  const handlers: Handler[] = [];
  parser.expect('when');
  do handlers.push(handler(parser));
  while (parser.accept('when'));
  return { state, message, handlers };
}

export function endLabel(parser: Parser, label: string | undefined): void {
  if (parser.sees(';') || parser.peek().kind === 'end') return;
  const name = parser.name();
  if (label === undefined) throw syntaxError(`end label "${name}" specified for unlabeled block`);
  if (name !== label) throw syntaxError(`end label "${name}" differs from block's label "${label}"`);
}

export function startLabel(parser: Parser): string | undefined {
  if (!parser.accept('<<')) return undefined;
  const name = parser.name();
  parser.expect('>>');
  return name;
}

export function block(parser: Parser, name: string | undefined): Titled {
  const label = { name, isLoop: false };
  return parser.within(label, () => {
    const declared = declarations(parser);
    parser.expect('begin');
    const body = statementsUntil(parser, 'exception', 'end');
    const handling = parser.accept('exception') && exceptions(parser);
    parser.expect('end');
    endLabel(parser, name);
    return { kind: 'block', title: 'statement block', label, declarations: declared, body, exceptions: handling };
  });
}

function statement(parser: Parser): Titled {
  const label = startLabel(parser);
  if (parser.sees('declare', 'begin')) return block(parser, label);
  if (label === undefined && isAssignment(parser)) return assignment(parser);
  const { kind, text } = parser.peek();
  const parse = kind === 'word' && (LOOPS.get(text) ?? (label === undefined && OTHERS.get(text)));
  if (parse) return (parser.next(), parse(parser, label));
  if (label !== undefined || (kind !== 'word' && kind !== 'quoted') || parser.sees('else', 'end', 'when'))
    parser.fail();
  if (spells(parser.peek(1), ':=', '=', '[', '.')) parser.variable();
  return sqlStatement(parser);
}

export function statementsUntil(parser: Parser, ...terminators: readonly string[]): Statement[] {
  if (++parser.depth > MAX_NESTING / 4) throw tooDeep();
  const statements: Statement[] = [];
  while (!parser.sees(...terminators) || isAssignment(parser)) {
    const { line } = parser;
    const step = statement(parser);
    parser.expect(';');
    statements.push({ ...step, place: `line ${line} at ${step.title}` });
  }
  parser.depth--;
  return statements;
}
