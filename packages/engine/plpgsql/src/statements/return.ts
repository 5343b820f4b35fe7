/** RETURN, RETURN NEXT and RETURN QUERY. */
import { commandNameOf } from '@quintet/analyzer';
import { SqlError } from '@quintet/runtime';
import { NO_TYPMOD, TypeOid } from '@quintet/types';
import { checkShape, outputsOf, resultRow } from '../runtime/results.ts';
import type { Formula } from '../sql/formula.ts';
import { isRow } from '../syntax/names.ts';
import type { Parser } from '../syntax/parser.ts';
import { syntaxError } from '../syntax/token-reader.ts';
import { action, type Titled } from '../syntax/tree.ts';
import { dynamicQuery, onlyStatement, staticQuery } from './queries.ts';

function mismatch(message: string, hint?: string): SqlError {
  return new SqlError('datatype_mismatch', message, { hint });
}

/** A scalar is converted to the result's type. A row must have the right shape already. */
function resultFormula(parser: Parser): Formula {
  const { resultType, trigger } = parser.routine;
  const type = trigger || isRow({ type: resultType }) ? parser.env.type(TypeOid.record) : resultType;
  return parser.formula([';'], { type, typmod: NO_TYPMOD });
}

function returnNext(parser: Parser): Titled {
  const { routine, outputs } = parser;
  if (outputs.length > 0 && !parser.sees(';'))
    throw mismatch('RETURN NEXT cannot have a parameter in function with OUT parameters');
  const value = outputs.length > 0 ? undefined : resultFormula(parser);
  return action('RETURN NEXT', function* (call) {
    const result = value ? (value.tryValue(call) ?? (yield* value.value(call))) : outputsOf(routine, outputs, call);
    call.results.push(
      value ? resultRow(routine, result, call.env, 'wrong record type supplied in RETURN NEXT') : result,
    );
  });
}

function returnQuery(parser: Parser): Titled {
  const { resultType } = parser.routine;
  const query = parser.accept('execute') ? dynamicQuery(parser, ';') : staticQuery(parser, ';');
  return action('RETURN QUERY', function* (call) {
    const bound = yield* query(call);
    const sql = onlyStatement(bound);
    const ready = yield* call.host.ready(sql, bound.values);
    if (!ready.fields) throw syntaxError(`${commandNameOf(sql.node)} query does not return tuples`);
    const givesRows = isRow({ type: resultType });
    const fields = givesRows
      ? (resultType.fields ?? ready.fields)
      : [{ ...ready.fields[0]!, type: resultType, typmod: NO_TYPMOD }];
    checkShape(ready.fields, fields, 'structure of query does not match function result type');
    call.rowCount = yield* ready.run((values) => void call.results.push(givesRows ? { fields, values } : values[0]!));
    call.setFound(call.rowCount > 0);
  });
}

export function returnStatement(parser: Parser): Titled {
  const { returnsSet, resultType, isProcedure } = parser.routine;
  const form = parser.peekVariable() ? undefined : parser.accept('next', 'query');
  if (form && !returnsSet) throw mismatch(`cannot use RETURN ${form.toUpperCase()} in a non-SETOF function`);
  if (form) return form === 'next' ? returnNext(parser) : returnQuery(parser);

  const takesValue = !returnsSet && resultType.oid !== TypeOid.void && parser.outputs.length === 0;
  if (takesValue || parser.sees(';'))
    return { kind: 'return', title: 'RETURN', value: takesValue ? resultFormula(parser) : undefined };
  if (isProcedure) throw syntaxError('RETURN cannot have a parameter in a procedure');
  if (returnsSet)
    throw mismatch('RETURN cannot have a parameter in function returning set', 'Use RETURN NEXT or RETURN QUERY.');
  throw mismatch(
    `RETURN cannot have a parameter in function ${parser.outputs.length > 0 ? 'with OUT parameters' : 'returning void'}`,
  );
}
