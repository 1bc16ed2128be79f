const project = (name, testMatch, packages = {}) => ({
  displayName: name,
  testMatch: testMatch.map((pattern) => `<rootDir>/spec/${pattern}`),
  globals: { HOST: name },
  moduleNameMapper: {
    '^springmount$': '<rootDir>/lib/index.ts',
    '^springmount/koa$': '<rootDir>/lib/koa.ts',
    ...packages,
  },
  modulePathIgnorePatterns: ['<rootDir>/spec/(bench|toolchains)/'],
  transform: { '\\.ts$': ['ts-jest', { tsconfig: '<rootDir>/spec/tsconfig.json', diagnostics: false }] },
});

// spec/http runs once on each host, with that host's real package. The other folders run once.
const onEveryHost = ['http/**/*.spec.ts'];

module.exports = {
  projects: [
    project('express5', onEveryHost),
    project('express4', onEveryHost, { '^express$': 'express4' }),
    project('koa3', onEveryHost),
    project('koa2', onEveryHost, { '^koa$': 'koa2' }),
    project('once', ['!(http|bench|toolchains|browser|servers|soak)/**/*.spec.ts']),
  ],
  // Jest's default would use one of two cores.
  maxWorkers: Math.max(2, Math.floor(require('node:os').availableParallelism() / 2)),
  testTimeout: 30_000,
  collectCoverageFrom: ['lib/**/*.ts'],
  coverageReporters: ['text', 'json-summary'],
};
