/** Which parentheses the pretty form leaves out. It keeps some that change nothing, so that no reader need know precedence. */
import type { Catalog } from '@quintet/catalog';
import type { Expression } from '../trees/expression.ts';

const ARITHMETIC: Readonly<Record<string, number>> = { '+': 1, '-': 1, '*': 2, '/': 2, '%': 2 };

function isLogic({ kind }: Expression): boolean {
  return kind === 'and' || kind === 'or' || kind === 'not';
}

function rankOf(catalog: Catalog, node: Expression): number | undefined {
  const isBinary = node.kind === 'call' && node.operator && node.args.length === 2;
  return isBinary ? ARITHMETIC[catalog.operator(node.operator!).name] : undefined;
}

/** Whether it is written with an operator or a keyword between or beside its operands. */
export function isCompound(node: Expression): boolean {
  if (node.kind === 'call') return node.operator !== undefined;
  if (node.kind === 'conversion') return node.method === 'collate';
  return isLogic(node) || ['null-test', 'boolean-test', 'distinct', 'any', 'all'].includes(node.kind);
}

export function needsParentheses(catalog: Catalog, node: Expression, parent: Expression): boolean {
  if (node.kind === 'subquery') return !isLogic(parent);
  if (!isCompound(node)) return false;
  if (node.kind === 'any' || node.kind === 'all' || node.kind === 'conversion') return true;
  if (isLogic(parent)) return isLogic(node) && parent.kind !== 'or' && (parent.kind === 'not' || node.kind === 'or');
  const [inner, outer] = [rankOf(catalog, node), rankOf(catalog, parent)];
  return !inner || !outer || inner < outer || (inner === outer && parent.args[0] !== node);
}
