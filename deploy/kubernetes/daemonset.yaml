# One agent on each node. Set the image and OTLP_ENDPOINT, and apply it. docs/kubernetes.md explains it.
apiVersion: v1
kind: Namespace
metadata:
  name: otel-statsd
  labels:
    # The host's ports, paths and processes need this level.
    pod-security.kubernetes.io/enforce: privileged
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: otel-statsd
  namespace: otel-statsd
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: otel-statsd
rules:
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: otel-statsd
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: otel-statsd
subjects:
  - kind: ServiceAccount
    name: otel-statsd
    namespace: otel-statsd
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: otel-statsd
  namespace: otel-statsd
data:
  config.yaml: |
    receivers:
      statsd: &statsd
        endpoint: ":8125"
        aggregation_interval: 10s
        origin_detection: true
        cgroup_root: /host/cgroup
        max_values_per_tag: 1000
        timer_histogram_mapping:
          - { statsd_type: timer, observer_type: histogram }
          - { statsd_type: histogram, observer_type: histogram }
      statsd/socket:
        <<: *statsd
        transport: unixgram
        endpoint: /var/run/otel-statsd/statsd.sock
    processors:
      memory_limiter:
        check_interval: 1s
        limit_percentage: 80
      k8s_attributes:
        filter:
          node_from_env_var: NODE_NAME
        extract:
          metadata:
            - k8s.namespace.name
            - k8s.pod.name
            - k8s.pod.uid
            - k8s.container.name
            - k8s.deployment.name
            - k8s.statefulset.name
            - k8s.daemonset.name
            - k8s.cronjob.name
            # Prometheus makes its job and instance labels of these.
            - service.namespace
            - service.name
            - service.instance.id
      # Senders that are no pod get the node's name too.
      resource:
        attributes:
          - { key: k8s.node.name, value: "${env:NODE_NAME}", action: insert }
    exporters:
      otlphttp:
        endpoint: ${env:OTLP_ENDPOINT}
    extensions:
      health_check:
        endpoint: ":13133"
      inspect:
        endpoint: localhost:8127
    service:
      extensions: [health_check, inspect]
      pipelines:
        metrics:
          receivers: [statsd, statsd/socket]
          processors: [memory_limiter, k8s_attributes, resource]
          exporters: [otlphttp]
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: otel-statsd
  namespace: otel-statsd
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
      serviceAccountName: otel-statsd
      # The socket names a sender by its process, which must be visible from here.
      hostPID: true
      terminationGracePeriodSeconds: 30
      nodeSelector:
        kubernetes.io/os: linux
      tolerations:
        - operator: Exists
      securityContext:
        runAsNonRoot: true
        # With hostPID, the agent could read and signal processes with its own ids, and many images use 1000.
        runAsUser: 48125
        runAsGroup: 48125
        seccompProfile:
          type: RuntimeDefault
      initContainers:
        # The kubelet creates the socket's folder for root, and the agent does not run as root.
        - name: socket-folder
          image: registry.example.com/otel-statsd:0.1.0
          command: [chown, "48125:48125", /var/run/otel-statsd]
          securityContext:
            runAsNonRoot: false
            runAsUser: 0
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
              add: [CHOWN]
          volumeMounts:
            - { name: socket, mountPath: /var/run/otel-statsd }
      containers:
        - name: otel-statsd
          image: registry.example.com/otel-statsd:0.1.0
          args: [--config, /etc/otel-statsd/config.yaml, --watch, --shutdown-timeout, 25s]
          env:
            - name: OTLP_ENDPOINT
              value: http://otel-collector.monitoring:4318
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
            - { name: socket, mountPath: /var/run/otel-statsd }
            - { name: cgroup, mountPath: /host/cgroup, readOnly: true }
      volumes:
        - name: config
          configMap:
            name: otel-statsd
        - name: socket
          hostPath: { path: /var/run/otel-statsd, type: DirectoryOrCreate }
        # Some clients name their container by the inode of its cgroup.
        - name: cgroup
          hostPath: { path: /sys/fs/cgroup, type: Directory }
