/** All that the catalog knows about reading one table's rows, in a form that can be logged and outlive the table. */
import type { DecodedAs } from '@quintet/access';
import type { Oid } from '@quintet/runtime';
import { definesType, type Definition, type TableDefinition } from './definitions.ts';
import { dependenciesOfDefinition } from './dependencies.ts';
import type { ObjectSet } from './object-set.ts';
import { type Publishing, publishingsOf, replicaIdentityOf, withAncestors } from './publications.ts';

export interface Excerpt {
  /** The table, and then the tables that it is a partition of. */
  readonly lineage: readonly { readonly oid: Oid; readonly identity: readonly number[] | 'full' }[];
  /** Those, with the schemas and the types that they need. */
  readonly definitions: readonly Definition[];
  readonly publishings: readonly Publishing[];
  /** The names of all that exist. */
  readonly publications: readonly string[];
}

function excerptOf(objects: ObjectSet, table: TableDefinition): Excerpt {
  const definitions = new Set<Definition>([table]);
  for (const definition of definitions) {
    for (const { referenced } of dependenciesOfDefinition(definition)) {
      const needed = objects.ownerOf(referenced.oid);
      if (needed && (definesType(needed) || ['schema', 'collation', 'extension'].includes(needed.kind)))
        definitions.add(needed);
    }
  }
  return {
    lineage: withAncestors(objects, table).map((each) => ({
      oid: each.oid,
      identity: replicaIdentityOf(objects, each),
    })),
    definitions: [...definitions],
    publishings: publishingsOf(objects, table),
    publications: objects.all('publication').map(({ name }) => name),
  };
}

/** A table's lock does not keep its publications from changing, so the description is renewed even within a statement. */
export function decodedAs(objects: ObjectSet, table: TableDefinition): DecodedAs {
  const identity = replicaIdentityOf(objects, table);
  let [revision, text] = [-1, ''];
  return {
    identity: identity === 'full' ? identity : identity.map((attnum) => attnum - 1),
    describe() {
      if (revision !== objects.revision)
        [revision, text] = [objects.revision, JSON.stringify(excerptOf(objects, table))];
      return text;
    },
  };
}
