// Kubernetes' own libraries as a peer: "decode" checks manifests, and "watch" follows pods as a controller does.
package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/apimachinery/pkg/util/yaml"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/cache"
	"k8s.io/client-go/tools/clientcmd"
)

func main() {
	scheme := runtime.NewScheme()
	builder := runtime.NewSchemeBuilder(corev1.AddToScheme, appsv1.AddToScheme, rbacv1.AddToScheme)
	err := builder.AddToScheme(scheme)
	switch {
	case err != nil:
	case len(os.Args) == 2 && os.Args[1] == "decode":
		err = decode(scheme, os.Stdin)
	case len(os.Args) == 4 && os.Args[1] == "watch":
		err = watch(scheme, os.Args[2], os.Args[3])
	default:
		err = errors.New("usage: decode < MANIFEST, or watch KUBECONFIG NODE")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// decode prints the kind of each document. Unknown and repeated fields are errors, as with kubectl's strict validation.
func decode(scheme *runtime.Scheme, input io.Reader) error {
	decoder := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()
	documents := yaml.NewYAMLReader(bufio.NewReader(input))
	for {
		document, err := documents.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		_, kind, err := decoder.Decode(document, nil, nil)
		if err != nil {
			return err
		}
		fmt.Println(kind.Kind)
	}
}

// watch prints each change to a node's pods, as client-go's informer sees it, until it is stopped.
func watch(scheme *runtime.Scheme, kubeconfig, node string) error {
	file, err := clientcmd.LoadFromFile(kubeconfig)
	if err != nil {
		return err
	}
	// Unlike the usual loader, this one never falls back to a default cluster.
	config, err := clientcmd.NewDefaultClientConfig(*file, &clientcmd.ConfigOverrides{}).ClientConfig()
	if err != nil {
		return err
	}
	config.APIPath = "/api"
	config.GroupVersion = &corev1.SchemeGroupVersion
	config.NegotiatedSerializer = serializer.NewCodecFactory(scheme).WithoutConversion()
	client, err := rest.RESTClientFor(config)
	if err != nil {
		return err
	}
	show := func(event string, object any) {
		name, _ := cache.DeletionHandlingMetaNamespaceKeyFunc(object)
		fmt.Println(event, name)
	}
	onNode := fields.OneTermEqualSelector("spec.nodeName", node)
	_, informer := cache.NewInformerWithOptions(cache.InformerOptions{
		ListerWatcher: cache.NewListWatchFromClient(client, "pods", metav1.NamespaceAll, onNode),
		ObjectType:    &corev1.Pod{},
		Handler: cache.ResourceEventHandlerFuncs{
			AddFunc:    func(pod any) { show("add", pod) },
			UpdateFunc: func(_, pod any) { show("update", pod) },
			DeleteFunc: func(pod any) { show("delete", pod) },
		},
	})
	informer.Run(make(chan struct{}))
	return nil
}
