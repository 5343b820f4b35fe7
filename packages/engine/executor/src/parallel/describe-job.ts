import { type AggregateCall, type Expression, walk } from '@quintet/analyzer';
import type { HeapScan } from '@quintet/planner';
import type { PlanCode } from '../nodes/plan-code.ts';
import type { Job, JobColumn } from './job.ts';

let jobs = 0;

export function describeJob(
  code: PlanCode,
  { source, filter }: HeapScan,
  keys: readonly Expression[],
  aggregates: readonly AggregateCall[],
): Job {
  const expressions = [...filter, ...keys, ...aggregates];
  const used = code.using([], expressions);
  const columns = code.catalog.heap(source.relation).layout.columns.map(({ type, missingValue }, slot): JobColumn => {
    const read = source.columns.find(({ id, attnum }) => attnum === slot + 1 && used.has(id));
    return read
      ? { id: read.id, type: type.oid, missingValue }
      : { length: type.disk.length, alignment: type.disk.alignment };
  });
  const parameters: number[] = [];
  for (const each of expressions)
    walk(each, { expression: (node) => void (node.kind === 'parameter' && parameters.push(node.index)) });
  return { number: ++jobs, columns, filter, keys, aggregates, parameters };
}
