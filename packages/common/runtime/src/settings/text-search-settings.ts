/** The settings of full-text search and of pg_trgm. */
import { type NumberSetting, realSetting, stringSetting } from './definition.ts';

function threshold(value: number, operator: string): NumberSetting {
  const description = `The similarity at which pg_trgm's operator ${operator} is true.`;
  return realSetting({ default: value, min: 0, max: 1, context: 'user', description });
}

export const TEXT_SEARCH_SETTINGS = {
  default_text_search_config: stringSetting({
    default: 'pg_catalog.english',
    context: 'user',
    description: 'The configuration for the text search functions that are given none.',
  }),
  'pg_trgm.similarity_threshold': threshold(0.3, '%'),
  'pg_trgm.word_similarity_threshold': threshold(0.6, '<%'),
  'pg_trgm.strict_word_similarity_threshold': threshold(0.5, '<<%'),
};
