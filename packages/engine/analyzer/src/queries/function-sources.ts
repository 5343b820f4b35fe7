/** Functions in FROM, with ROWS FROM and WITH ORDINALITY. */
import { SqlError } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import { fieldsOf, resolveUnknown } from '../coercion/coerce.ts';
import { resolveTypeName } from '../coercion/type-names.ts';
import { analyzeExpression } from '../expressions/analyze-expression.ts';
import { resolveCollation } from '../expressions/casts.ts';
import { columnNameOf } from '../expressions/column-names.ts';
import { newColumns } from '../scope/ranges.ts';
import type { Scope } from '../scope/scope.ts';
import { stringsOf } from '../syntax/names.ts';
import { bodiesOf, bodyOf, itemsOf, type Syntax } from '../syntax/parse.ts';
import { plainType, typedAs, typeOf } from '../trees/build.ts';
import type { Expression, NamedType } from '../trees/expression.ts';
import { returnsSet } from '../trees/properties.ts';
import type { FunctionSource } from '../trees/query.ts';

function definedColumns(definitions: readonly Syntax.Node[], { analysis }: Scope): NamedType[] {
  return bodiesOf(definitions, 'ColumnDef').map(({ colname, typeName, collClause }, index, all) => {
    if (all.findIndex((other) => other.colname === colname) < index) {
      throw new SqlError('duplicate_column', `column name "${colname}" specified more than once`);
    }
    const { type, typmod } = resolveTypeName(analysis.catalog, typeName!);
    const collation = collClause ? resolveCollation(analysis, collClause.collname) : type.collation;
    return { name: colname!, ...typedAs(type, typmod), collation };
  });
}

function analyzeCall(node: Syntax.Node, definitions: readonly Syntax.Node[], scope: Scope): Expression {
  const call = resolveUnknown(
    scope.analysis,
    scope.within('functions in FROM', () => analyzeExpression(node, scope)),
  );
  if (call.args.some((argument) => returnsSet(scope.analysis.catalog, argument))) {
    throw new SqlError('feature_not_supported', 'set-returning functions must appear at top level of FROM');
  }
  const shapeless = call.type === TypeOid.record && !call.fields;
  if (shapeless === definitions.length > 0)
    return shapeless ? { ...call, fields: definedColumns(definitions, scope) } : call;
  const rule = shapeless ? 'required' : 'only allowed';
  throw new SqlError('syntax_error', `a column definition list is ${rule} for functions returning "record"`);
}

/** `unnest(a, b)` is short for `ROWS FROM (unnest(a), unnest(b))`. */
function splitUnnest(node: Syntax.Node): Syntax.Node[] {
  const call = bodyOf(node, 'FuncCall');
  if (stringsOf(call?.funcname).join() !== 'unnest' || !call?.args) return [node];
  return call.args.map((argument) => ({ FuncCall: { ...call, args: [argument] } }));
}

export function analyzeFunctionSource(syntax: Syntax.RangeFunction, scope: Scope): FunctionSource {
  const { alias, ordinality = false } = syntax;
  const entries = syntax.functions!.flatMap((entry) => {
    const [call, definitions] = itemsOf(entry);
    return splitUnnest(call!).map((node) => ({ node, definitions: syntax.coldeflist ?? itemsOf(definitions) }));
  });
  if (syntax.coldeflist && (entries.length > 1 || ordinality)) {
    throw new SqlError('syntax_error', 'this column definition list must go inside ROWS FROM()');
  }
  const columns: NamedType[] = [];
  const calls = entries.map(({ node, definitions }) => {
    const expression = analyzeCall(node, definitions, scope);
    const fields = fieldsOf(scope.analysis, expression);
    const routine = expression.kind === 'call' ? scope.analysis.catalog.routine(expression.routine) : undefined;
    const outName = routine?.kind === 'function' ? routine.outColumns?.[0]?.name : undefined;
    const name = outName ?? (entries.length === 1 ? alias?.aliasname : undefined) ?? columnNameOf(node);
    columns.push(...(fields ?? [{ name, ...typeOf(expression) }]));
    return { expression, width: fields?.length ?? 1, expanded: fields !== undefined };
  });
  if (ordinality) columns.push({ name: 'ordinality', ...plainType(TypeOid.int8) });
  const name = alias?.aliasname ?? columnNameOf(entries[0]!.node);
  return { kind: 'functions', alias: name, columns: newColumns(scope, columns, alias), calls, ordinality };
}
