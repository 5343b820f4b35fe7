/** Plain SQL with or without INTO, PERFORM, EXECUTE, CALL, COMMIT and ROLLBACK. */
import { analyzeCall, bodyOf, type Expression, intoClauseOf } from '@quintet/analyzer';
import { SqlError, type Task } from '@quintet/runtime';
import { type Row, TypeOid, quoteLiteral } from '@quintet/types';
import type { EmbeddedSql, ReadyStatement } from '../host.ts';
import type { Call } from '../runtime/call.ts';
import { checkExtra } from '../runtime/extra-checks.ts';
import type { Formula } from '../sql/formula.ts';
import type { FoundVariable } from '../syntax/names.ts';
import type { Parser } from '../syntax/parser.ts';
import { spells, syntaxError } from '../syntax/token-reader.ts';
import { action, type Titled } from '../syntax/tree.ts';
import { assignEach, rowTarget, type RowTarget, targetList } from './assignments.ts';
import { type BoundSql, computedQuery, usingList } from './queries.ts';

interface Into {
  readonly strict: boolean;
  readonly target: RowTarget;
  readonly printsParameters: boolean;
}

function discard(): undefined {}

function intoClause(parser: Parser): Into {
  const strict = parser.accept('strict') !== undefined;
  return { strict, target: rowTarget(targetList(parser)), printsParameters: parser.printsParameters };
}

function parametersText({ env }: Call, { parameters }: BoundSql): string | undefined {
  const texts = parameters().map(
    ([{ name, type }, value]) => `${name} = ${value === null ? 'NULL' : quoteLiteral(type.format(value, env))}`,
  );
  return texts.length > 0 ? `parameters: ${texts.join(', ')}` : undefined;
}

/** `mustBeOne` is for a statement that changes rows, where there is no first one to choose. */
function* runInto(call: Call, ready: ReadyStatement, into: Into, bound: BoundSql, mustBeOne: boolean): Task<void> {
  if (!ready.fields) throw syntaxError('INTO used with a command that cannot return data');
  const reader = ready.reader();
  let rows: Row[];
  try {
    rows = yield* reader.read(into.strict || mustBeOne || call.checksRowCount ? 2 : 1);
  } finally {
    reader.close();
  }
  call.rowCount = rows.length;
  const failure = (condition: 'no_data_found' | 'too_many_rows', message: string, hint?: string): SqlError =>
    new SqlError(condition, message, { hint, detail: into.printsParameters ? parametersText(call, bound) : undefined });
  if (rows.length === 0 && into.strict) throw failure('no_data_found', 'query returned no rows');
  if (rows.length > 1) {
    const error = failure(
      'too_many_rows',
      'query returned more than one row',
      'Make sure the query returns a single row, or use LIMIT 1.',
    );
    if (into.strict || mustBeOne) throw error;
    checkExtra(call.env, 'too_many_rows', () => error);
  }
  yield* into.target(call, ready.fields, rows[0]);
}

/** Reads to the statement's semicolon, and takes any INTO clause out of the text. */
function statementText(parser: Parser): { text: string; into: Into | undefined } {
  const isDefinition = parser.sees('create');
  let [text, from] = ['', parser.peek().start];
  let into: Into | undefined;
  // Rules have statements in parentheses, and routines between BEGIN ATOMIC and END.
  for (let parentheses = 0, blocks = 0; parentheses > 0 || blocks > 0 || !parser.sees(';');) {
    const [before, token] = [parser.peek(-1), parser.next()];
    if (token.kind === 'end') throw syntaxError('unexpected end of function definition at end of input');
    if (spells(token, '(', ')')) parentheses += token.text === '(' ? 1 : -1;
    else if (isDefinition && spells(token, 'begin', 'case', 'end')) blocks += token.text === 'end' ? -1 : 1;
    else if (spells(token, 'into') && !spells(before, 'insert', 'merge')) {
      if (into) throw syntaxError('INTO specified more than once at or near "into"');
      into = intoClause(parser);
      text = parser.source.slice(from, token.start);
      from = parser.peek().start;
    }
  }
  return { text: (text + parser.source.slice(from, parser.peek().start)).trimEnd(), into };
}

export function sqlStatement(parser: Parser): Titled {
  const { text, into } = statementText(parser);
  const fragment = parser.fragment(text);
  return action('SQL statement', function* (call) {
    const bound = fragment.bind(call);
    const ready = yield* call.host.ready(bound.statements[0]!, bound.values, true);
    if (into) yield* runInto(call, ready, into, bound, ready.command !== undefined && ready.command !== 'select');
    else call.rowCount = yield* ready.run(discard);
    if (!into && ready.fields) {
      const hint = 'If you want to discard the results of a SELECT, use PERFORM instead.';
      const message = 'query has no destination for result data';
      throw new SqlError('syntax_error', message, ready.command === 'select' ? { hint } : {});
    }
    if (ready.command) call.setFound(call.rowCount > 0);
  });
}

export function perform(parser: Parser): Titled {
  const fragment = parser.fragment(`SELECT ${parser.sees(';') ? '' : parser.textUntil(';')}`);
  return action('PERFORM', function* (call) {
    const { statements, values } = fragment.bind(call);
    call.rowCount = yield* (yield* call.host.ready(statements[0]!, values)).run(discard);
    call.setFound(call.rowCount > 0);
  });
}

function checkExecutable({ node }: EmbeddedSql): void {
  const select = bodyOf(node, 'SelectStmt');
  if (!select || !intoClauseOf(select)) return;
  throw new SqlError('feature_not_supported', 'EXECUTE of SELECT ... INTO is not implemented', {
    hint: 'You might want to use EXECUTE ... INTO or EXECUTE CREATE TABLE ... AS instead.',
  });
}

export function execute(parser: Parser): Titled {
  const command = parser.formula(['into', 'using', ';'], TypeOid.text);
  let into = parser.accept('into') && intoClause(parser);
  const using: readonly Formula[] = usingList(parser, 'into', ';');
  into ??= parser.accept('into') && intoClause(parser);
  const query = computedQuery(parser, command, using);
  return action('EXECUTE', function* (call) {
    const bound = yield* query(call);
    call.rowCount = 0;
    for (const sql of bound.statements) {
      checkExecutable(sql);
      const ready = yield* call.host.ready(sql, bound.values);
      if (into && sql === bound.statements.at(-1)) yield* runInto(call, ready, into, bound, false);
      else call.rowCount = yield* ready.run(discard);
    }
  });
}

/** The variables that were passed where the procedure has output parameters. */
function outputsOfCall(parser: Parser, { env }: Call, { node, variables }: EmbeddedSql): FoundVariable[] {
  const { routine, args } = analyzeCall({ catalog: env.catalog, environment: env }, bodyOf(node, 'CallStmt')!, {
    variables,
  }).call;
  const procedure = env.catalog.routine(routine);
  const uncast = (value: Expression): Expression =>
    'cast' in value && value.cast === 'implicit' ? uncast(value.args[0]!) : value;
  return (procedure.kind === 'function' ? procedure.procedure!.outputs : []).map((position) => {
    const argument = uncast(args[position]!);
    const [base, field] = argument.kind === 'field' ? [argument.args[0]!, argument.index] : [argument];
    if (base.kind !== 'parameter') {
      const name = procedure.argumentNames?.[position];
      const label = name ? `"${name}"` : position + 1;
      throw syntaxError(
        `procedure parameter ${label} is an output parameter but corresponding argument is not writable`,
      );
    }
    const variable = parser.variables[base.index]!;
    parser.checkAssignable(variable);
    return { variable, rest: field === undefined ? [] : [(base.fields ?? variable.type.fields)![field]!.name] };
  });
}

export function callStatement(parser: Parser): Titled {
  const fragment = parser.fragment(`CALL ${parser.textUntil(';')}`);
  return action('CALL', function* (call) {
    const { statements, values } = fragment.bind(call);
    const ready = yield* call.host.ready(statements[0]!, values, true);
    const outputs = ready.fields && assignEach(outputsOfCall(parser, call, statements[0]!));
    let result: Row | undefined;
    yield* ready.run((row) => void (result = row));
    if (outputs) yield* outputs(call, ready.fields, result);
  });
}

export function endTransaction(parser: Parser, outcome: 'commit' | 'rollback'): Titled {
  const hasClause = parser.accept('and') !== undefined;
  const chain = hasClause && !parser.accept('no');
  if (hasClause) parser.expect('chain');
  return action(outcome.toUpperCase(), ({ host }) => host.endTransaction(outcome, chain));
}
