import type { ParallelScan } from '@quintet/executor';
import type { Described, Detail } from './formats.ts';
import { plainTitle } from './node-titles.ts';

/** A shared aggregation is one node of the plan, and is shown as PostgreSQL's three. They have its figures in common. */
export function withGather(whole: Described, keys: readonly Detail[], workers: number): Described {
  const inMode = (mode: string): Pick<Described, 'title' | 'identity'> => ({
    title: `${mode} ${whole.title}`,
    identity: { ...whole.identity, 'Partial Mode': mode },
  });
  const gather = (scan: Described): Described => {
    const launched = (scan.meter?.subject as ParallelScan | undefined)?.launched;
    const counts = { 'Workers Planned': workers, ...(launched !== undefined && { 'Workers Launched': launched }) };
    const parallel = {
      ...scan,
      title: `Parallel ${scan.title}`,
      identity: { ...scan.identity, 'Parallel Aware': true },
    };
    const partial = { ...whole, ...inMode('Partial'), details: keys, children: [parallel] };
    return { ...whole, ...plainTitle('Gather'), details: [{ properties: counts }], children: [partial] };
  };
  return {
    ...whole,
    ...inMode('Finalize'),
    children: whole.children.map((child) => (child.subplan ? child : gather(child))),
  };
}
