export default {
  profiles: ['dev'],
  openapi: { title: 'The shop', securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
};
