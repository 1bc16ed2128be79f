const { projects, maxWorkers } = require('../../jest.config');

module.exports = {
  ...projects.at(-1),
  rootDir: '../..',
  displayName: 'servers',
  testMatch: ['<rootDir>/spec/servers/**/*.spec.ts'],
  // Drizzle 1.0 is ES modules only.
  transform: {
    ...projects.at(-1).transform,
    'drizzle-orm-next/.*\\.js$': [
      'ts-jest',
      {
        tsconfig: {
          allowJs: true,
          module: 'commonjs',
          target: 'es2022',
          isolatedModules: true,
          esModuleInterop: true,
        },
        diagnostics: false,
      },
    ],
  },
  transformIgnorePatterns: ['/node_modules/(?!drizzle-orm-next/)'],
  maxWorkers,
  testTimeout: 60_000,
};
