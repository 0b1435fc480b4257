const sluice = require('rxjs-sluice');

require('./exercise.cjs')({
  rxjs: require('rxjs'),
  sluice,
  other: sluice,
  http: require('rxjs-sluice/http'),
  websocket: require('rxjs-sluice/websocket'),
  redis: require('rxjs-sluice/redis'),
});
