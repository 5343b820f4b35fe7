/** The catalogs and views that show rules and materialized views. */
import { ruleText, viewText } from '@quintet/builtins';
import { VIEW_RULE } from '../ddl/views/rules.ts';
import { ownerNameOf, type RowSources, schemaOf } from './rows.ts';

const EVENT_CODES = { update: '2', insert: '3', delete: '4' };
const ENABLED_CODES = { origin: 'O', replica: 'R', always: 'A', never: 'D' };

export const VIEW_CATALOGS: RowSources = {
  pg_rewrite: ({ catalog }) =>
    catalog.objects.all('view', 'table', 'rule').flatMap((each) => {
      if (each.kind === 'rule') {
        const { oid, name, table, event, enabled, instead, conditional, body } = each;
        const kind = { ev_type: EVENT_CODES[event], ev_enabled: ENABLED_CODES[enabled], is_instead: instead };
        return {
          oid,
          rulename: name,
          ev_class: table,
          ...kind,
          ev_qual: conditional ? body.tree : '<>',
          ev_action: body.tree,
        };
      }
      // A view's rule has no OID of its own here, so it goes by the view's.
      const query = each.kind === 'view' ? each.query : each.materialized?.query;
      const kind = { ev_type: '1', ev_enabled: 'O', is_instead: true };
      return query
        ? { oid: each.oid, rulename: VIEW_RULE, ev_class: each.oid, ...kind, ev_qual: '<>', ev_action: query.tree }
        : [];
    }),
  pg_rules: (env) =>
    env.catalog.objects.all('rule').map((rule) => {
      const table = env.catalog.relation(rule.table);
      return {
        schemaname: schemaOf(env, table),
        tablename: table.name,
        rulename: rule.name,
        definition: ruleText(rule, env),
      };
    }),
  pg_matviews: (env) =>
    env.catalog.objects.all('table').flatMap((view) => {
      const { objects } = env.catalog;
      if (!view.materialized) return [];
      return {
        schemaname: schemaOf(env, view),
        matviewname: view.name,
        matviewowner: ownerNameOf(env, view),
        tablespace: view.tablespace && objects.find(view.tablespace)?.name,
        hasindexes: objects.indexesOf(view.oid).length > 0,
        ispopulated: view.materialized.populated,
        definition: viewText({ ...view, ...view.materialized }, env),
      };
    }),
};
