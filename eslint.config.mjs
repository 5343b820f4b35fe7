import nx from '@nx/eslint-plugin';
import typescript from 'typescript-eslint';

/** Each engine package imports only those after it. */
const ENGINE = [
  'commands',
  'plpgsql',
  'builtins',
  'executor',
  'planner',
  'analyzer',
  'catalog',
  'access',
  'concurrency',
  'types',
];

const arrows = {
  'common:runtime': [],
  'common:format': ['common:runtime'],
  'common:rpc': ['common:runtime', 'common:format'],
  ...Object.fromEntries(
    ENGINE.map((name, index) => [
      `engine:${name}`,
      ['common:runtime', 'common:format', ...ENGINE.slice(index + 1).map((lower) => `engine:${lower}`)],
    ]),
  ),
  'service:backing': ['group:common'],
  'service:frontend': ['group:common', 'group:engine'],
  'group:console': ['group:common'],
  'group:apps': ['group:common', 'group:services', 'group:console'],
  'group:testing': ['*'],
};

export default typescript.config(
  { ignores: ['**/dist', '**/generated', '.nx'] },
  ...typescript.configs.strict,
  {
    plugins: { '@nx': nx },
    rules: {
      '@nx/enforce-module-boundaries': [
        'error',
        {
          // The command loads only the services that it runs, though its tests import them directly.
          checkDynamicDependenciesExceptions: ['@quintet/.*'],
          depConstraints: Object.entries(arrows).map(([sourceTag, onlyDependOnLibsWithTags]) => ({
            sourceTag,
            onlyDependOnLibsWithTags,
          })),
        },
      ],
      // With noUncheckedIndexedAccess, `!` is how a loop says that its index is in range.
      '@typescript-eslint/no-non-null-assertion': 'off',
      '@typescript-eslint/no-invalid-void-type': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  // This folder is no workspace, so it has no boundaries.
  { files: ['clients/**'], rules: { '@nx/enforce-module-boundaries': 'off' } },
  {
    files: ['**/*.ts', '**/*.tsx'],
    ignores: ['**/*.test.ts'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
);
