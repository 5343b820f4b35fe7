/** COMMENT ON. A comment is part of its object's definition, and so goes wherever that does. */
import { itemsOf, nameFromParts, stringsOf, type Syntax } from '@quintet/analyzer';
import type { Definition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { SqlError, type Task } from '@quintet/runtime';
import { largeObjectNamed } from '../../security/grant-targets.ts';
import { type SchemaChange, wrongKind } from '../schema-change.ts';
import { columnNamed, updateColumn } from '../tables/columns.ts';
import { findObject, foreignKeyNamed, keyConstraintNamed, nameOfObject, noSuchConstraint } from './object-lookup.ts';

const mode = LockMode.shareUpdateExclusive;

function withConstraintComment(
  change: SchemaChange,
  owner: Definition,
  name: string,
  comment: string | undefined,
): Definition {
  if (owner.kind !== 'table' && owner.kind !== 'domain') throw noSuchConstraint(owner, name);
  const index = keyConstraintNamed(change, owner, name);
  if (index) return { ...index, constraint: { ...index.constraint!, comment } };
  const foreignKey = foreignKeyNamed(change, owner, name);
  if (foreignKey) return { ...foreignKey, comment };
  const trigger = change.objects.triggersOf(owner.oid).find((each) => each.constraint && each.name === name);
  if (trigger) return { ...trigger, constraint: { ...trigger.constraint!, comment } };
  if (!owner.checks.some((check) => check.name === name)) throw noSuchConstraint(owner, name);
  return { ...owner, checks: owner.checks.map((check) => (check.name === name ? { ...check, comment } : check)) };
}

export function* commentOn({ objtype, object, comment: text }: Syntax.CommentStmt, change: SchemaChange): Task<string> {
  const comment = text || undefined;
  const parts = stringsOf(itemsOf(object));
  if (objtype === 'OBJECT_COLUMN' || objtype === 'OBJECT_TABCONSTRAINT') {
    const name = parts.pop()!;
    if (parts.length === 0) throw new SqlError('syntax_error', 'column name must be qualified');
    const relation = (yield* change.relation(nameFromParts(parts), mode))!;
    if (objtype === 'OBJECT_TABCONSTRAINT') yield* change.put(withConstraintComment(change, relation, name, comment));
    else if (!('rowType' in relation)) throw wrongKind(relation.name, 'table, view or composite type');
    else yield* updateColumn(change, relation.oid, columnNamed(relation, name, 'comment on').attnum, { comment });
  } else if (objtype === 'OBJECT_DOMCONSTRAINT') {
    const domain = yield* findObject(change, { type: 'OBJECT_DOMAIN', name: nameOfObject(itemsOf(object)[0]), mode });
    yield* change.put(withConstraintComment(change, domain!, parts[1]!, comment));
  } else if (objtype === 'OBJECT_LARGEOBJECT') {
    const largeObject = yield* largeObjectNamed(change, object!).require('ownership');
    yield* largeObject.setComment(comment);
  } else {
    const definition = yield* findObject(change, { type: objtype!, name: nameOfObject(object), object, mode });
    // Older dumps give plpgsql, which is built in, the comment that it has.
    if (definition!.comment !== comment) yield* change.put({ ...definition!, comment });
  }
  return 'COMMENT';
}
