/**
 * `ts_rewrite`. A run of `&` or of `|` is flattened and sorted first, so that the target `a & c` is found in
 * `c & b & a`.
 */
import { compareQueryNodes, operandsOf, type QueryNode, type TsQuery } from '@quintet/types';

/** The operands of `node` itself are disregarded. */
interface Tree {
  readonly node: QueryNode;
  readonly operands: readonly Tree[];
}

function treeOf(node: QueryNode): Tree {
  return { node, operands: operandsOf(node).map(treeOf) };
}

function compareTrees(a: Tree, b: Tree): number {
  const first = compareQueryNodes(a.node, b.node) || b.operands.length - a.operands.length;
  const order = a.operands.reduce((found, operand, index) => found || compareTrees(operand, b.operands[index]!), first);
  return order || (a.node.kind === 'phrase' && b.node.kind === 'phrase' ? b.node.distance - a.node.distance : 0);
}

function commutes({ kind }: QueryNode): boolean {
  return kind === 'and' || kind === 'or';
}

function sorted({ node, operands }: Tree): Tree {
  const inner = operands.map(sorted);
  return { node, operands: commutes(node) ? inner.sort(compareTrees) : inner };
}

function normalised({ node, operands }: Tree): Tree {
  const inner = operands.map(normalised);
  if (!commutes(node)) return { node, operands: inner };
  return {
    node,
    operands: inner.flatMap((each) => (each.node.kind === node.kind ? each.operands : each)).sort(compareTrees),
  };
}

/** The operands that are left once those of `target` are taken out, if they are all there. */
function remainder({ node, operands }: Tree, target: Tree): Tree[] | undefined {
  if (!commutes(node) || node.kind !== target.node.kind) return undefined;
  const rest = [...operands];
  for (const wanted of target.operands) {
    const index = rest.findIndex((operand) => compareTrees(operand, wanted) === 0);
    if (index < 0) return undefined;
    rest.splice(index, 1);
  }
  return rest;
}

function replaced(tree: Tree, target: Tree, substitute: Tree | undefined): Tree | undefined {
  if (compareTrees(tree, target) === 0) return substitute;
  const { node } = tree;
  if (node.kind === 'lexeme') return tree;
  const rest = remainder(tree, target);
  const inserted = rest && substitute && sorted(substitute);
  const operands = (rest ? rest.concat(inserted ?? []).sort(compareTrees) : tree.operands).flatMap((operand) =>
    operand === inserted ? operand : (replaced(operand, target, substitute) ?? []),
  );
  return operands.length > (node.kind === 'not' ? 0 : 1) ? { node, operands } : operands[0];
}

function nodeOf({ node, operands }: Tree): QueryNode {
  if (node.kind === 'lexeme') return node;
  const [first, second, ...others] = operands.map(nodeOf);
  if (node.kind === 'not') return { kind: 'not', operand: first! };
  return others.reduceRight<QueryNode>((right, left) => ({ ...node, left, right }), {
    ...node,
    left: second!,
    right: first!,
  });
}

/** Applies each rule to what the one before has left. */
export function rewriteQuery(
  { root }: TsQuery,
  rules: Iterable<readonly [target: TsQuery, substitute: TsQuery]>,
): TsQuery {
  let tree = root && treeOf(root);
  for (const [target, substitute] of rules) {
    if (!tree || !target.root) continue;
    tree = replaced(normalised(tree), normalised(treeOf(target.root)), substitute.root && treeOf(substitute.root));
  }
  return { root: tree && nodeOf(tree) };
}
