/** Code that builds arrays and rows, and reads or replaces their parts. */
import type { Expression, Subscript } from '@quintet/analyzer';
import { dataTypeOf } from '@quintet/planner';
import { SqlError } from '@quintet/runtime';
import {
  arrayElement,
  arrayOf,
  arraySlice,
  assignArrayElement,
  assignArraySlice,
  type Field,
  type RecordValue,
  stackArrays,
  type Value,
} from '@quintet/types';
import type { Code } from '../code/program.ts';
import type { ExpressionCode } from './expression-code.ts';

function withField(fields: readonly Field[], row: RecordValue | null, index: number, value: Value): RecordValue {
  return {
    fields,
    values: fields.map((_, position) => (position === index ? value : (row?.values[position] ?? null))),
  };
}

function requireSubscripts<T>(subscripts: T[]): T[] {
  if (!subscripts.includes(null as T)) return subscripts;
  throw new SqlError('null_value_not_allowed', 'array subscript in assignment must not be null');
}

function subscriptCode(code: ExpressionCode, { args, dimensions, slice, assigns }: Subscript): Code {
  const { ref } = code.program;
  const { paths } = code.catalog.type(args[0]!.type);
  const write = ([container, ...rest]: Code[]): Code => {
    const pairs = dimensions.map(({ lower, upper }) =>
      [lower, upper].map((present) => (present ? rest.shift()! : 'undefined')),
    );
    const [lower, upper] = [0, 1].map((end) => `[${pairs.map((pair) => pair[end]).join(', ')}]`);
    if (paths)
      return assigns
        ? `${ref(paths)}.assign(${container}, ${upper}, ${rest[0]})`
        : `${ref(paths)}.fetch(${container}, ${upper})`;
    const bounds = slice ? [lower, upper] : [upper];
    if (!assigns) return `${ref(slice ? arraySlice : arrayElement)}(${container}, ${bounds.join(', ')})`;
    const checked = bounds.map((list) => `${ref(requireSubscripts)}(${list})`);
    return `${ref(slice ? assignArraySlice : assignArrayElement)}(${container}, ${checked.join(', ')}, ${rest[0]})`;
  };
  return assigns ? code.held(args, write) : code.strictly(args, write);
}

export function containerCode(code: ExpressionCode, node: Expression): Code {
  const { ref } = code.program;
  if (node.kind === 'subscript') return subscriptCode(code, node);
  if (node.kind === 'array') return `${ref(node.ofArrays ? stackArrays : arrayOf)}(${code.list(node.args)})`;
  if (node.kind === 'field' && node.args.length === 1)
    return `(${code.value(node.args[0]!)}?.values[${node.index}] ?? null)`;
  const fields = ref(dataTypeOf(code.catalog, node).fields);
  if (node.kind !== 'field') return `({ fields: ${fields}, values: ${code.list(node.args)} })`;
  return `${ref(withField)}(${fields}, ${code.value(node.args[0]!)}, ${node.index}, ${code.value(node.args[1]!)})`;
}
