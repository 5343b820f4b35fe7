/** What EXPLAIN calls each kind of node. */
import type { Catalog } from '@quintet/catalog';
import type { Aggregate, JoinPlan, Plan } from '@quintet/planner';
import { quoteIdentifier } from '@quintet/types';
import type { Described } from './formats.ts';

type Title = Pick<Described, 'title' | 'identity'>;

const NODE_TYPES: Readonly<Record<Plan['kind'], string>> = {
  'seq-scan': 'Seq Scan',
  'index-scan': 'Index Scan',
  'bitmap-scan': 'Bitmap Heap Scan',
  'tid-scan': 'Tid Scan',
  'computed-scan': 'Seq Scan',
  'function-scan': 'Function Scan',
  'values-scan': 'Values Scan',
  'cte-scan': 'CTE Scan',
  'feed-scan': 'Function Scan',
  'nested-loop': 'Nested Loop',
  'hash-join': 'Hash Join',
  'merge-join': 'Merge Join',
  result: 'Result',
  project: 'Subquery Scan',
  'project-set': 'ProjectSet',
  append: 'Append',
  'set-operation': 'SetOp',
  materialize: 'Materialize',
  sort: 'Sort',
  unique: 'Unique',
  limit: 'Limit',
  aggregate: 'Aggregate',
  window: 'WindowAgg',
  with: 'Result',
  'recursive-union': 'Recursive Union',
  'lock-rows': 'LockRows',
  modify: 'ModifyTable',
};

function capitalized(word: string): string {
  return word[0]!.toUpperCase() + word.slice(1);
}

export function plainTitle(type: string): Title {
  return { title: type, identity: { 'Node Type': type } };
}

function on({ title, identity }: Title, property: string | undefined, name: string, alias: string): Title {
  const names = [...new Set([name, alias])].map(quoteIdentifier).join(' ');
  return {
    title: `${title} on ${names}`,
    identity: { ...identity, ...(property && { [property]: name }), Alias: alias },
  };
}

function joinTitle({ kind, type }: JoinPlan): Title {
  const name = NODE_TYPES[kind];
  const words = type.split(' ').map(capitalized).join(' ');
  const title = type === 'inner' ? name : `${name.replace(' Join', '')} ${words} Join`;
  return { title, identity: { 'Node Type': name, 'Join Type': words } };
}

function aggregateTitle({ strategy }: Aggregate): Title {
  const title = { plain: 'Aggregate', sorted: 'GroupAggregate', hashed: 'HashAggregate' }[strategy];
  return { title, identity: { 'Node Type': 'Aggregate', Strategy: capitalized(strategy) } };
}

function scanTitle(plan: Plan): Title {
  if (plan.kind === 'tid-scan' && plan.lists.length === 0) return plainTitle('Tid Range Scan');
  if (plan.kind === 'cte-scan' && plan.source.working) return plainTitle('WorkTable Scan');
  if (plan.kind !== 'index-scan') return plainTitle(NODE_TYPES[plan.kind]);
  const type = plan.indexOnly ? 'Index Only Scan' : 'Index Scan';
  const { name } = plan.search.index;
  return {
    title: `${type}${plan.backward ? ' Backward' : ''} using ${quoteIdentifier(name)}`,
    identity: { 'Node Type': type, 'Scan Direction': plan.backward ? 'Backward' : 'Forward', 'Index Name': name },
  };
}

export function titleOf(catalog: Catalog, plan: Plan): Title {
  if ('outer' in plan) return joinTitle(plan);
  if ('source' in plan) {
    const { source } = plan;
    if (source.kind === 'relation')
      return on(scanTitle(plan), 'Relation Name', catalog.relation(source.relation).name, source.alias);
    if (source.kind === 'cte') return on(scanTitle(plan), 'CTE Name', source.name, source.alias);
    const call = source.kind === 'functions' && source.calls.length === 1 ? source.calls[0]!.expression : undefined;
    if (call?.kind === 'call')
      return on(scanTitle(plan), 'Function Name', catalog.routine(call.routine).name, source.alias);
    return on(scanTitle(plan), undefined, source.alias, source.alias);
  }
  switch (plan.kind) {
    case 'aggregate':
      return aggregateTitle(plan);
    case 'append':
      return plainTitle(plan.merges ? 'Merge Append' : 'Append');
    case 'project':
      return plan.alias ? on(plainTitle(NODE_TYPES.project), undefined, plan.alias, plan.alias) : plainTitle('Result');
    case 'set-operation': {
      const command = capitalized(plan.operation) + (plan.all ? ' All' : '');
      return {
        title: `HashSetOp ${command}`,
        identity: { 'Node Type': 'SetOp', Strategy: 'Hashed', Command: command },
      };
    }
    case 'modify': {
      const title = capitalized(plan.command);
      const { relation, alias } = plan.target;
      return on(
        { title, identity: { 'Node Type': 'ModifyTable', Operation: title } },
        'Relation Name',
        catalog.relation(relation).name,
        alias,
      );
    }
    default:
      return plainTitle(NODE_TYPES[plan.kind]);
  }
}
