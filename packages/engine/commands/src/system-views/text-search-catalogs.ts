/** The catalogs of text search. */
import { DEFAULT_PARSER_OID, TEMPLATE_OIDS, tokenNumber } from '@quintet/catalog';
import { NamespaceOid, quoteLiteral } from '@quintet/types';
import { ownerOf, type RowSources } from './rows.ts';

const PARSER_FUNCTIONS = { prsstart: 3717, prstoken: 3718, prsend: 3719, prsheadline: 3720, prslextype: 3721 };

export const TEXT_SEARCH_CATALOGS: RowSources = {
  pg_ts_parser: () => [
    { oid: DEFAULT_PARSER_OID, prsname: 'default', prsnamespace: NamespaceOid.pg_catalog, ...PARSER_FUNCTIONS },
  ],
  pg_ts_template: ({ catalog }) =>
    Object.entries(TEMPLATE_OIDS).flatMap(([tmplname, oid]) => {
      const extension = catalog.objects.all('extension').find(({ name }) => name === tmplname);
      return tmplname === 'unaccent' && !extension
        ? []
        : { oid, tmplname, tmplnamespace: extension?.namespace ?? NamespaceOid.pg_catalog };
    }),
  pg_ts_dict: ({ catalog }) =>
    catalog.objects.all('text search dictionary').map(({ oid, name, namespace, template, options }) => ({
      oid,
      dictname: name,
      dictnamespace: namespace,
      dictowner: ownerOf(catalog, oid),
      dicttemplate: TEMPLATE_OIDS[template],
      dictinitoption:
        Object.entries(options)
          .map(([option, text]) => `${option} = ${quoteLiteral(text)}`)
          .join(', ') || null,
    })),
  pg_ts_config: ({ catalog }) =>
    catalog.objects.all('text search configuration').map(({ oid, name, namespace }) => ({
      oid,
      cfgname: name,
      cfgnamespace: namespace,
      cfgowner: ownerOf(catalog, oid),
      cfgparser: DEFAULT_PARSER_OID,
    })),
  pg_ts_config_map: ({ catalog }) =>
    catalog.objects.all('text search configuration').flatMap(({ oid: mapcfg, mappings }) =>
      Object.entries(mappings).flatMap(([type, dictionaries]) =>
        dictionaries.map((mapdict, index) => ({
          mapcfg,
          maptokentype: tokenNumber(type),
          mapseqno: index + 1,
          mapdict,
        })),
      ),
    ),
};
