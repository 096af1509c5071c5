# One agent on each node. Set the image and OTLP_ENDPOINT, and apply it in a namespace that allows hostPort.
apiVersion: v1
kind: ConfigMap
metadata:
  name: otel-statsd
data:
  config.yaml: |
    receivers:
      statsd:
        endpoint: ":8125"
        aggregation_interval: 10s
        timer_histogram_mapping:
          - { statsd_type: timer, observer_type: histogram }
          - { statsd_type: histogram, observer_type: histogram }
    processors:
      memory_limiter:
        check_interval: 1s
        limit_percentage: 80
      resource:
        attributes:
          - { key: k8s.node.name, value: "${env:NODE_NAME}", action: insert }
    exporters:
      otlphttp:
        endpoint: ${env:OTLP_ENDPOINT}
    extensions:
      health_check:
        endpoint: ":13133"
    service:
      extensions: [health_check]
      pipelines:
        metrics:
          receivers: [statsd]
          processors: [memory_limiter, resource]
          exporters: [otlphttp]
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: otel-statsd
  labels:
    app.kubernetes.io/name: otel-statsd
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: otel-statsd
  template:
    metadata:
      labels:
        app.kubernetes.io/name: otel-statsd
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 30
      nodeSelector:
        kubernetes.io/os: linux
      tolerations:
        - operator: Exists
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: otel-statsd
          image: registry.example.com/otel-statsd:0.1.0
          args: [--config, /etc/otel-statsd/config.yaml, --watch, --shutdown-timeout, 25s]
          env:
            - name: OTLP_ENDPOINT
              value: http://otel-collector:4318
            - name: NODE_NAME
              valueFrom:
                fieldRef:
                  fieldPath: spec.nodeName
          ports:
            - { name: statsd, containerPort: 8125, hostPort: 8125, protocol: UDP }
            - { name: health, containerPort: 13133 }
          livenessProbe:
            httpGet: { path: /status/liveness, port: health }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /status/readiness, port: health }
            timeoutSeconds: 5
          # No CPU limit: while a reader is throttled, the kernel drops its datagrams.
          resources:
            requests: { cpu: 100m, memory: 192Mi }
            limits: { memory: 384Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - { name: config, mountPath: /etc/otel-statsd, readOnly: true }
      volumes:
        - name: config
          configMap:
            name: otel-statsd
